package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/iqloop/iqloop/transport"
)

// settle is how long a newcomer listens before it joins a link under way, in
// case its role is taken.
const settle = heartbeat / 2

// roster is what a role knows of itself, its peers and the run.
type roster struct {
	instance string
	born     time.Time
	flat     map[string]string
	hash     string
	state    state
	failure  string

	run     string
	tx      txState
	rx      rxState
	peers   map[Role]*peer
	stages  map[string]float64 // this role's times, which outlast its chains
	changes map[Role][]Change

	lastBeat   time.Time
	greeted    []string  // the latest instances that got an answer at once
	courted    time.Time // when a process was last heard that may take over a role
	disputed   time.Time // when another config was last heard
	complained map[Role]bool
}

type peer struct {
	status
	heard   time.Time
	arrived int64 // the same, by the clock that frames are stamped with
	clock   peerClock
}

func newRoster(l *Link) roster {
	flat := l.flatten()
	return roster{
		instance: newRunID(), born: time.Now(), flat: flat, hash: hashOf(flat), state: waiting,
		peers: map[Role]*peer{TX: {}, Channel: {}, RX: {}}, complained: map[Role]bool{}, changes: map[Role][]Change{}, stages: map[string]float64{},
	}
}

func (p *peer) present() bool { return p.State.present() && time.Since(p.heard) < silence }

func (s *session) status() status {
	own := status{
		Version: statusVersion, Role: s.role, Instance: s.instance, PID: os.Getpid(), Uptime: time.Since(s.born).Seconds(),
		State: s.state, Error: s.failure, Hash: s.hash, Run: s.run, Ignored: s.ignored, Changes: s.changeLogs(),
	}
	if time.Since(s.disputed) < silence {
		own.Config = s.flat
	}
	s.player.describe(&own)
	own.TX, own.RX, own.Events = s.tx, s.rx, s.counted()
	maps.Copy(s.stages, stageTimes(s.player.chains()))
	own.Stages = s.stages
	own.Echoes, own.Time = map[Role]echo{RX: {s.peers[RX].Time, s.peers[RX].arrived}}, s.now()
	return own
}

func (s *session) announce() error {
	text, err := json.Marshal(s.status())
	if err != nil {
		return err
	}
	return s.conn.Publish(transport.Status, text)
}

// hear handles another process's status.
func (s *session) hear(message []byte) error {
	var other status
	if err := json.Unmarshal(message, &other); err != nil || !other.valid() {
		s.ignore("malformed", errors.Join(errors.New("not a status of this version"), err))
		return nil
	}
	fresh := !slices.Contains(s.greeted, other.Instance)
	if fresh {
		s.greeted = append(s.greeted[max(0, len(s.greeted)-15):], other.Instance)
	}
	var err error
	switch {
	case other.Hash != s.hash:
		s.disputed, err = time.Now(), s.dispute(other)
	case other.Role != s.role:
		s.record(other)
	case other.State.present() && s.yieldsTo(other):
		err = fmt.Errorf("link %s already has a %s (process %d); give this link another name with --link", s.name, s.role, other.PID)
	}
	if fresh && err == nil {
		return s.announce()
	}
	return err
}

func (o *status) valid() bool {
	counts := []int64{o.Position, o.TX.Sent.Samples, o.TX.Message.Bytes, o.RX.Received.Samples, o.RX.Received.Lost}
	return o.Version == statusVersion && slices.Contains([]Role{TX, Channel, RX}, o.Role) && o.Instance != "" && o.Hash != "" &&
		(o.Run == "" || transport.CheckName(o.Run) == nil) && slices.Min(counts) >= 0 && slices.Max(counts) <= transport.MaxIndex
}

// yieldsTo settles which of two processes in one role goes: never a running one
// for a waiting one, and otherwise the younger.
func (s *session) yieldsTo(other status) bool {
	if s.state != other.State {
		return s.state == waiting
	}
	return time.Since(s.born).Seconds() < other.Uptime
}

// dispute answers a role with another config. A link under way carries on
// without it; otherwise both sides give up.
func (s *session) dispute(other status) error {
	if other.Config == nil || other.State == done || other.State == left {
		return nil
	}
	err := fmt.Errorf("%s (process %d) has another config: %s", other.Role, other.PID, differences(s.flat, other.Config, other.Role))
	if s.state == waiting {
		return err
	}
	s.ignore("foreign", err)
	return nil
}

func (s *session) record(other status) {
	p := s.peers[other.Role]
	if p.Instance != other.Instance && p.present() && p.State == running && other.State != running {
		s.courted = time.Now()
		return // a duplicate, or a successor that has yet to join
	}
	if other.State == failed && p.State != failed {
		s.notify(fmt.Sprintf("%s failed: %s", other.Role, printable(other.Error)))
	}
	if p.Instance != other.Instance {
		p.clock = peerClock{}
	}
	p.status, p.heard, p.arrived = other, time.Now(), s.now()
	p.clock.observe(other.Echoes[s.role], echo{other.Time, p.arrived})
	if other.Run == s.run && s.run != "" {
		s.adopt(p)
	}
}

// adopt takes a peer's counts where they are first-hand, or newer than ours.
func (s *session) adopt(p *peer) {
	playing := s.state != waiting
	s.learn(p.Changes)
	if (s.role != TX || !playing) && (p.Role == TX || p.TX.Sent.Samples > s.tx.Sent.Samples || !playing && s.tx == txState{}) {
		s.tx = p.TX
	}
	if (s.role != RX || !playing) && (p.Role == RX || p.RX.Done || p.RX.position() > s.rx.position()) {
		s.rx = p.RX
	}
}

// enter takes up a run, with whatever the peers remember of it.
func (s *session) enter(run string) {
	s.run, s.tx, s.rx, s.state = run, txState{}, rxState{}, waiting
	clear(s.changes)
	for _, p := range s.peers {
		if p.Run == run {
			s.adopt(p)
		}
	}
}

// channelPosition returns how far the channel has got in this run.
func (s *session) channelPosition() int64 {
	if channel := s.peers[Channel]; channel.Run == s.run {
		return channel.Position
	}
	return 0
}

// start returns what a role needs to join the run.
func (s *session) start() start {
	return start{
		run: s.run, pause: s.pause, realtime: s.realtime, resume: s.tx.Sent.Samples+s.rx.position()+s.channelPosition() > 0, changes: s.liveChanges(),
		message: s.tx.Message, tally: s.rx.Received, limit: s.rx.Limit, patient: true,
	}
}

// invitation waits for a run that the channel or RX can join, and enters it.
// With an external TX, its first frame names the run.
func (s *session) invitation() error {
	var run string
	err := s.until(func() bool {
		for _, p := range s.peers {
			leads := p.Role == TX || s.external()
			if leads && p.present() && p.State == running && (p.TX.Sent.Samples+p.Position == 0 || time.Since(s.born) > settle) {
				run = p.Run
			}
		}
		return run != "" || s.state == running
	})
	if err == nil && s.state == waiting {
		s.enter(run)
	}
	return err
}

// noteAbsences tells the user, once, whom the role is waiting for.
func (s *session) noteAbsences() {
	for _, role := range s.Roles() {
		p := s.peers[role]
		absent := role != s.role && !p.present() && p.State != done && time.Since(s.born) > silence
		if absent && !s.complained[role] && len(s.conn.Inbox()) == 0 {
			s.notify(fmt.Sprintf("waiting for %s on link %s", role, s.name))
			s.complained[role] = true
		} else if !absent && s.complained[role] {
			s.notify(fmt.Sprintf("%s is here", role))
			s.complained[role] = false
		}
	}
}
