package live

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

const (
	heartbeat = 200 * time.Millisecond
	// silence is how long a role may say nothing before it counts as absent.
	silence = 5 * heartbeat
	// farewell is how long a role that has finished waits for the others.
	farewell = 2 * time.Second
)

// session is what the roles of a link share.
type session struct {
	loop
	plan     *plan.Plan
	journal  *report.Journal
	notices  *notices
	progress func(report.Report)

	roster *roster
	player player

	stageTimes map[string]float64 // in microseconds; they outlast the chains
}

func newSession(ctx context.Context, p *plan.Plan, role roles.Role, o Options) *session {
	notices := newNotices(o)
	port := newPort(p, notices, clock{skew: o.skew})
	s := &session{
		loop:       loop{ctx: ctx, port: port, finish: o.Finish},
		plan:       p,
		journal:    report.NewJournal(p.Warnings, func(warning string) { notices.tell("warning: " + warning) }),
		notices:    notices,
		progress:   o.Progress,
		roster:     newRoster(p, role, notices, port.clock),
		stageTimes: map[string]float64{},
	}
	s.handler = s
	return s
}

// run plays the role to its end, and tells the others how it ended.
func (s *session) run() error {
	s.ticker = time.NewTicker(heartbeat)
	defer s.ticker.Stop()

	err := s.play()
	if errors.Is(err, errLeaving) {
		err = nil
	}
	err = errors.Join(err, s.player.close(err != nil))
	s.releaseOutputs(err != nil)
	s.roster.end(err)
	_ = s.announce() // a courtesy: the others cope with a role that vanishes
	return err
}

func (s *session) play() error {
	if err := s.port.checkPayload(frameBytes(s.plan)); err != nil {
		return err
	}
	if err := s.announce(); err != nil {
		return err
	}
	return s.player.play()
}

func (s *session) beat() error {
	s.roster.noteAbsences(len(s.port.conn.Inbox()) == 0)
	if err := radioFailure(s.journal); err != nil {
		return err
	}
	return errors.Join(s.speak(), s.player.tick())
}

// speak tells the peers and the user how things stand.
func (s *session) speak() error {
	s.lastBeat = time.Now()
	if err := s.announce(); err != nil {
		return err
	}
	if s.progress != nil && s.roster.run != "" {
		s.progress(s.report())
	}
	return nil
}

func (s *session) status() status {
	var own status
	s.player.describe(&own)
	for _, c := range s.player.chains() {
		c.NoteReadings(s.journal.Note)
		for path, mean := range c.Times() {
			s.stageTimes[path] = math.Round(10*microseconds(mean)) / 10
		}
	}
	own.Stages = maps.Clone(s.stageTimes)
	own.Events = s.journal.Events()
	own.Readings = s.journal.Readings()
	own.Radios = s.journal.Radios().Own()
	own.Warnings = runWarnings(s.plan, s.journal)
	own.Ignored = s.notices.ignored
	s.roster.describe(&own)
	return own
}

// runWarnings returns the first few warnings that are not the plan's, which every role has.
func runWarnings(p *plan.Plan, journal *report.Journal) []string {
	const most = 10
	fresh := journal.Warnings()[len(p.Warnings):]
	return fresh[:min(len(fresh), most)]
}

func (s *session) receive(m *nats.Msg) error {
	defer s.port.conn.Release(m)
	switch topic := s.port.conn.Topic(m); topic {
	case transport.Status:
		newcomer, err := s.roster.hear(m.Data)
		s.learnRadios()
		s.passOnChanges()
		if err != nil || !newcomer {
			return err
		}
		return s.announce() // it need not wait for a heartbeat
	case s.roster.control:
		return obey(s.port, m, s.carryOut)
	default:
		return s.receiveFrame(topic, m.Data)
	}
}

// passOnChanges tells this role's chains of the changes that other roles have made, since
// a decoder or an equalizer may depend on them. A role announces a change before it sends
// the samples that it affects, so the news comes in time.
func (s *session) passOnChanges() {
	learned := s.roster.changes.takeLearned()
	if len(learned) == 0 || s.roster.state != running { // a role that joins gets them all then
		return
	}
	for _, c := range s.player.chains() {
		c.Schedule(learned...)
	}
}

func (s *session) receiveFrame(topic transport.Topic, message []byte) error {
	f, ok := s.port.decode(topic, message)
	if !ok {
		return nil
	}
	r := s.roster
	switch {
	case r.run == "" && s.plan.Source.External: // its first frame names the run
		if f.Index > 0 && (!r.settled() || r.invitation() != "") {
			return nil // the run is under way, and a peer tells of it
		}
		r.run = f.Run
		if err := s.claimOutputs(); err != nil {
			return err
		}
	case r.state != running: // the gap is counted once this role has joined
		return nil
	case f.Run != r.run:
		s.notices.ignore(foreign, fmt.Errorf("it is of run %s, and this is %s", f.Run, r.run))
		return nil
	}
	return s.player.frame(topic, f)
}

// awaitInvitation waits for a run that the channel or RX can join, and enters it.
// With an external TX, its first frame may have made the role join already.
func (s *session) awaitInvitation() error {
	r := s.roster
	var run string
	err := s.until(func() bool {
		run = r.invitation()
		return run != "" || r.state == running
	})
	if err == nil && r.state == waiting {
		return s.enter(run)
	}
	return err
}

// start returns what an end or a chain needs to join the run.
func (s *session) start() ends.Start {
	r := s.roster
	r.changes.takeLearned() // they are among all the changes
	return ends.Start{
		Journal:  s.journal,
		Run:      r.run,
		Resume:   r.resumes,
		Realtime: s.plan.Realtime,
		Pause:    s.pause,
		Changes:  r.changes.all(),
		Message:  r.tx.Message,
		Received: r.rx.Received,
		Limit:    r.rx.Limit,
		Patient:  true,
	}
}
