package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/transport"
)

// Role is one of a link's three processes.
type Role string

// The roles.
const (
	TX      Role = "tx"
	Channel Role = "channel"
	RX      Role = "rx"
)

// Roles returns the roles that iqloop plays in this link.
func (l *Link) Roles() []Role {
	if l.external() {
		return []Role{Channel, RX}
	}
	return []Role{TX, Channel, RX}
}

// ServeOptions says where a role finds its broker and how it speaks.
type ServeOptions struct {
	skew time.Duration // added to this role's clock, by tests

	Broker transport.Options
	// Finish, once closed, makes TX end the run early and in good order.
	Finish <-chan struct{}
	// Notify, unless nil, gets news for the user, from any goroutine.
	Notify func(string)
	// Histograms puts the latency histograms into RX's final report.
	Histograms bool
	// Progress, unless nil, gets the report so far, five times a second.
	Progress func(Report)
}

// player is what differs between the roles.
type player interface {
	// play takes part in a run until it is over.
	play() error
	// frame handles a frame of the run, and tick is called with each heartbeat.
	frame(topic transport.Topic, f *transport.Frame) error
	tick() error
	// describe adds the role's own state to its status.
	describe(s *status)
	// chains returns those that the role is running.
	chains() []*chain
	// close releases its files.
	close(failed bool) error
}

// errLeaving unwinds a role whose context has ended.
var errLeaving = errors.New("leaving the link")

// Serve plays one role over NATS until the run is over, and returns the whole
// link's report. The roles may start in any order, and one that is started
// again picks up where the run has got to.
//
// If ctx ends first, the role closes its files and leaves, the report is marked
// interrupted, and the other roles wait for a successor.
func (l *Link) Serve(ctx context.Context, role Role, o ServeOptions) (Report, error) {
	s := newSession(ctx, l, role, o)
	topics, err := s.cast()
	if err != nil {
		return Report{}, err
	}
	if s.conn, err = transport.Connect(ctx, o.Broker, l.name, s.notify, append(topics, transport.Status, role.control())...); err != nil {
		return Report{}, errors.Join(err, s.player.close(true))
	}
	defer s.conn.Close()
	s.heartbeat = time.NewTicker(heartbeat)
	defer s.heartbeat.Stop()

	if need := l.frameBytes(); need > s.conn.MaxPayload() {
		err = l.settings.Fail("frame", fmt.Errorf("makes messages of %d bytes, but the broker's max_payload is %d", need, s.conn.MaxPayload()))
	} else if err = s.announce(); err == nil {
		err = s.player.play()
	}
	if errors.Is(err, errLeaving) {
		err = nil
	}
	if err = errors.Join(err, s.player.close(err != nil)); err != nil {
		s.state, s.failure = failed, err.Error()
	} else if s.state != done {
		s.state = left
	}
	_ = s.announce() // a courtesy: the others cope with a role that vanishes
	return s.fullReport(o.Histograms), err
}

// cast builds the role's player, and returns the topics that it reads.
func (s *session) cast() (topics []transport.Topic, err error) {
	// A file that exists may be one that this run's last process in the role
	// closed, which only the other roles can tell.
	if err := s.checkOutputs(s.role); errors.Is(err, outfile.ErrExists) {
		s.notify("warning: " + err.Error())
	} else if err != nil {
		return nil, err
	}
	switch {
	case s.role == TX && s.external():
		return nil, s.source.values.Fail("", errors.New("an external program is this link's TX"))
	case s.role == TX:
		s.player, err = newTXPlayer(s)
		return []transport.Topic{transport.FeedbackOut, transport.Credit}, err
	case s.role == Channel:
		s.player = &channelPlayer{session: s}
		return []transport.Topic{transport.ForwardIn, transport.FeedbackIn}, nil
	case s.role == RX:
		s.player = &rxPlayer{session: s, latencies: newLatencies()}
		return []transport.Topic{transport.ForwardOut}, nil
	}
	return nil, fmt.Errorf("pipeline: unknown role %q", s.role)
}

// frameOverhead is more than a frame's header takes.
const frameOverhead = 400

// frameBytes returns the size of the largest frame on the wire.
func (l *Link) frameBytes() int64 {
	return max(l.largestFrame("tx"), l.largestFrame("channel"))*int64(l.wire.Size()) + frameOverhead
}

// window returns how many frames may be on their way from TX to RX. That bounds
// every queue between them, the broker's included.
func (l *Link) window() int64 {
	const mostFrames = transport.InboxSize / 4
	size := l.frameBytes()
	frames := min(max(windowBytes/size, 8), mostFrames)
	if !l.paced {
		return frames
	}
	inTime := l.maxQueue.Seconds() * l.rate / float64(l.slotSize)
	return int64(max(2, min(inTime, float64(frames))))
}

// windowBytes is enough to keep every role busy while another waits for a core.
// Longer queues cost so much memory traffic that a link could not work them off.
const windowBytes = 8 << 20
