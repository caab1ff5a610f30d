package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

// settle is how long a newcomer listens before it joins a link under way, in
// case its role is taken.
const settle = heartbeat / 2

// roster is what a role knows of itself, its peers and the run. There is no
// leader and no store: each role's heartbeat repeats what it knows, so a process
// that starts again learns the run from whichever roles are left.
type roster struct {
	link     string
	role     roles.Role
	control  transport.Topic // on which this role takes orders
	expected []roles.Role    // that iqloop plays in this link
	notices  *notices
	clock    clock

	instance  string // tells this process from another in the same role
	born      time.Time
	agreement plan.Agreement
	hash      string // of the agreement
	state     state
	failure   string

	run     string
	tx      txState
	rx      rxState
	changes *ledger
	peers   map[roles.Role]*peer

	claims  map[roles.Role]claim
	claimed bool // this process has made its role's claim
	resumes bool // an earlier process had this role in the run

	greeted    []string  // the latest instances that got an answer at once
	courted    time.Time // when a process was last heard that may take over a role
	disputed   time.Time // when another config was last heard
	complained map[roles.Role]bool
}

// peer is the last that was heard from another role.
type peer struct {
	status
	heard   time.Time
	arrived int64 // the same, by the clock that frames are stamped with
	clock   peerClock
}

func (p *peer) present() bool { return p.State.present() && time.Since(p.heard) < silence }

func newRoster(p *plan.Plan, role roles.Role, notices *notices, clock clock) *roster {
	agreement := p.Agreement()
	changes := newLedger(p.Allows)
	changes.owner = p.Owner
	return &roster{
		link:       p.Name,
		role:       role,
		control:    controlTopic(role),
		expected:   p.Roles(),
		notices:    notices,
		clock:      clock,
		instance:   ends.NewRunID(),
		born:       time.Now(),
		agreement:  agreement,
		hash:       agreement.Hash(),
		state:      waiting,
		changes:    changes,
		peers:      map[roles.Role]*peer{roles.TX: {}, roles.Channel: {}, roles.RX: {}},
		claims:     map[roles.Role]claim{},
		complained: map[roles.Role]bool{},
	}
}

// describe fills in what the roster knows of this role's status.
func (r *roster) describe(own *status) {
	own.Version = statusVersion
	own.Role = r.role
	own.Instance = r.instance
	own.PID = os.Getpid()
	own.Uptime = time.Since(r.born).Seconds()
	own.State = r.state
	own.Error = r.failure
	own.Hash = r.hash
	if time.Since(r.disputed) < silence {
		own.Config = r.agreement
	}

	own.Run = r.run
	own.TX = r.tx
	own.RX = r.rx
	own.Claims = r.claims
	own.Changes = r.changes.logs(r.changesKnown)

	rx := r.peers[roles.RX]
	own.Echoes = map[roles.Role]echo{roles.RX: {Sent: rx.Time, Arrived: rx.arrived}}
	own.Time = r.clock.now()
}

// changesKnown returns how many of a role's live changes every other process has.
func (r *roster) changesKnown(role roles.Role) int {
	if time.Since(r.courted) < silence {
		return 0
	}
	known := maxChanges
	for _, p := range r.peers {
		if p.present() {
			known = min(known, max(0, p.Changes[role].held()))
		}
	}
	return known
}

// end notes how the role has ended.
func (r *roster) end(err error) {
	if err != nil && r.state == waiting {
		r.run = "" // it never joined, so TX must not begin to send
	}
	if err != nil {
		r.state = failed
		r.failure = err.Error()
	} else if r.state != done {
		r.state = left
	}
}

// hear handles another process's status, and tells whether that process is new.
// An error means that this role must give up.
func (r *roster) hear(message []byte) (newcomer bool, err error) {
	const remembered = 16 // instances

	var other status
	if err := json.Unmarshal(message, &other); err != nil || !other.valid() {
		r.notices.ignore(malformed, errors.Join(errors.New("not a status of this version"), err))
		return false, nil
	}
	newcomer = !slices.Contains(r.greeted, other.Instance)
	if newcomer {
		r.greeted = append(r.greeted[max(0, len(r.greeted)+1-remembered):], other.Instance)
	}

	switch {
	case other.Hash != r.hash:
		err = r.dispute(other)
	case other.Role != r.role:
		r.record(other)
	case other.State.present() && r.yieldsTo(other):
		err = roleTaken(r.link, r.role, other.PID)
	}
	return newcomer, err
}

// roleTaken is the error of a process whose role another one has.
func roleTaken(link string, role roles.Role, process int) error {
	return fmt.Errorf("link %s already has a %s (process %d); give this link another name with --link",
		link, role, process)
}

// yieldsTo settles which of two processes in one role goes: never a running one
// for a waiting one, and otherwise the younger.
func (r *roster) yieldsTo(other status) bool {
	if r.state != other.State {
		return r.state == waiting
	}
	return time.Since(r.born).Seconds() < other.Uptime
}

// dispute answers a role with another config. A link under way carries on
// without it; otherwise both sides give up, once they can name the difference.
func (r *roster) dispute(other status) error {
	r.disputed = time.Now()
	if other.Config == nil && !other.ConfigOmitted || other.State == done || other.State == left {
		return nil
	}
	detail := disagreement(r.agreement, other.Config, other.Role)
	err := fmt.Errorf("%s (process %d) has another config: %s", other.Role, other.PID, detail)
	if r.state == waiting {
		return err
	}
	r.notices.ignore(foreign, err)
	return nil
}

// record keeps the status of another role.
func (r *roster) record(other status) {
	p := r.peers[other.Role]
	replaced := p.Instance != other.Instance
	if replaced && p.present() && p.State == running && other.State != running {
		r.courted = time.Now()
		return // a duplicate, or a successor that has yet to join
	}
	if other.State == failed && p.State != failed {
		r.notices.failure(&other)
	}
	if replaced {
		p.clock = peerClock{}
	}

	p.status = other
	p.heard = time.Now()
	p.arrived = r.clock.now()
	p.clock.observe(other.Echoes[r.role], echo{Sent: other.Time, Arrived: p.arrived})
	if other.Run == r.run && r.run != "" {
		r.adopt(p)
	}
}

// adopt takes a peer's counts where they are first-hand, or newer than ours. A
// role that is playing is the authority on its own counts and changes.
func (r *roster) adopt(p *peer) {
	playing := r.state != waiting
	isOurs := func(role roles.Role) bool { return playing && role == r.role }

	for role, log := range p.Changes {
		if !isOurs(role) {
			r.changes.learn(role, log)
		}
	}
	r.adoptClaims(p.Claims)
	newerTX := p.TX.Sent.Samples > r.tx.Sent.Samples || !playing && r.tx == txState{}
	if !isOurs(roles.TX) && (p.Role == roles.TX || newerTX) {
		r.tx = p.TX
	}
	newerRX := p.RX.Done || p.RX.position() > r.rx.position()
	if !isOurs(roles.RX) && (p.Role == roles.RX || newerRX) {
		r.rx = p.RX
	}
}

// enter takes up a run, with whatever the peers remember of it.
func (r *roster) enter(run string) {
	r.run = run
	r.state = waiting
	r.tx, r.rx = txState{}, rxState{}
	r.changes.reset()
	clear(r.claims)
	r.claimed = false
	for _, p := range r.peers {
		if p.Run == run {
			r.adopt(p)
		}
	}
}

// settled tells whether the role has listened long enough to join a run under way.
func (r *roster) settled() bool { return time.Since(r.born) > settle }

// invitation returns a run that the channel or RX can join, or nothing. TX names
// the run, or with an external TX any role that has had its frames.
func (r *roster) invitation() string {
	external := !slices.Contains(r.expected, roles.TX)
	for _, p := range r.peers {
		leads := p.Role == roles.TX || external
		fresh := p.TX.Sent.Samples+p.Position == 0
		if leads && p.present() && p.State == running && (fresh || r.settled()) {
			return p.Run
		}
	}
	return ""
}

// channelPosition returns how far the channel has got in this run.
func (r *roster) channelPosition() int64 {
	if channel := r.peers[roles.Channel]; channel.Run == r.run {
		return channel.Position
	}
	return 0
}

// noteAbsences tells the user, once, whom the role is waiting for. Unless the role
// has caught up with its messages, the missing heartbeat may be among them.
func (r *roster) noteAbsences(caughtUp bool) {
	for _, role := range r.expected {
		p := r.peers[role]
		absent := role != r.role && !p.present() && p.State != done && time.Since(r.born) > silence
		switch {
		case absent && !r.complained[role] && caughtUp:
			r.notices.tell(fmt.Sprintf("waiting for %s on link %s", role, r.link))
			r.complained[role] = true
		case !absent && r.complained[role]:
			r.notices.tell(fmt.Sprintf("%s is here", role))
			r.complained[role] = false
		}
	}
}
