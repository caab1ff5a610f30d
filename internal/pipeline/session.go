package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/transport"
)

const (
	heartbeat = 200 * time.Millisecond
	// silence is how long a role may say nothing before it counts as absent.
	silence = 5 * heartbeat
	// farewell is how long a role that has finished waits for the others.
	farewell = 2 * time.Second
)

// session is the event loop that all roles share. One goroutine runs it.
type session struct {
	*Link
	ServeOptions
	ctx       context.Context
	role      Role
	player    player
	conn      *transport.Conn
	heartbeat *time.Ticker
	alarm     <-chan struct{}
	finishing bool // Finish has been closed

	decoder transport.Decoder
	in      transport.Frame
	ignored map[string]int
	scope   scope

	roster
}

func newSession(ctx context.Context, l *Link, role Role, o ServeOptions) *session {
	return &session{Link: l, ServeOptions: o, ctx: ctx, role: role, ignored: map[string]int{}, roster: newRoster(l)}
}

func (s *session) notify(text string) {
	if s.Notify != nil {
		s.Notify(text)
	}
}

// step waits for one event and handles it.
func (s *session) step() error {
	select {
	case m := <-s.conn.Inbox():
		return s.receive(m)
	case <-s.heartbeat.C:
		return s.beat()
	case <-s.alarm:
	case <-s.Finish:
		s.finishing, s.Finish = true, nil
	case <-s.ctx.Done():
		return errLeaving
	}
	return nil
}

// until handles events until a condition holds.
func (s *session) until(holds func() bool) error {
	for !holds() {
		if err := s.step(); err != nil {
			return err
		}
	}
	return nil
}

// poll handles the events that are ready, for a role that never has to wait.
func (s *session) poll() error {
	for range len(s.conn.Inbox()) {
		if err := s.receive(<-s.conn.Inbox()); err != nil {
			return err
		}
	}
	if time.Since(s.lastBeat) < heartbeat {
		return nil
	}
	select {
	case <-s.Finish:
		s.finishing, s.Finish = true, nil
	case <-s.ctx.Done():
		return errLeaving
	default:
	}
	s.heartbeat.Reset(heartbeat)
	return s.beat()
}

// pause keeps up the heartbeat while a sink makes the role wait in mid-frame.
func (s *session) pause() error {
	if s.ctx.Err() != nil {
		return errLeaving
	}
	if time.Since(s.lastBeat) < heartbeat {
		return nil
	}
	return s.speak()
}

func (s *session) beat() error {
	s.noteAbsences()
	return errors.Join(s.speak(), s.player.tick())
}

// speak tells the peers and the user how things stand.
func (s *session) speak() error {
	s.lastBeat = time.Now()
	if err := s.announce(); err != nil {
		return err
	}
	for _, warning := range s.Warnings() {
		s.notify("warning: " + warning)
	}
	if s.Progress != nil && s.run != "" {
		s.Progress(s.report())
	}
	return nil
}

// ignore counts a message that is not for this run, and explains the first of each kind.
func (s *session) ignore(kind string, why error) {
	if s.ignored[kind]++; s.ignored[kind] == 1 {
		s.notify(fmt.Sprintf("ignoring a %s message (%v); the report counts any more", kind, why))
	}
}

func (s *session) receive(m *nats.Msg) error {
	defer s.conn.Release(m)
	topic := s.conn.Topic(m)
	if topic == transport.Status {
		return s.hear(m.Data)
	} else if topic == s.role.control() {
		return s.obey(m)
	}
	f := &s.in
	switch err := s.decoder.Decode(f, m.Data); {
	case errors.Is(err, transport.ErrOversized):
		s.ignore("oversized", err)
	case errors.Is(err, transport.ErrVersion):
		s.ignore("foreign", err)
	case err != nil:
		s.ignore("malformed", err)
	case f.Rate != s.rateOn(topic) && f.Rate != 0:
		s.ignore("foreign", fmt.Errorf("its rate is %g, and the link's %g", f.Rate, s.rateOn(topic)))
	case s.run == "" && s.external():
		s.run = f.Run
		return s.player.frame(topic, f)
	case s.state != running: // the gap is counted once this role has joined
	case f.Run != s.run:
		s.ignore("foreign", fmt.Errorf("it is of run %s, and this is %s", f.Run, s.run))
	default:
		return s.player.frame(topic, f)
	}
	return nil
}

// inOrder tells whether a frame may follow a stream that has reached next. A
// wild index must not become a gap that swallows the rest of the run.
func (s *session) inOrder(f *transport.Frame, next int64) bool {
	leap := int64(max(1<<32, 3600*s.rate))
	if !s.external() {
		leap = int64(2*s.rate) + s.grain + 1<<28
	}
	from, to := f.Span()
	switch {
	case f.Resized && float64(f.Index) > 2*float64(to+leap)*max(s.ratios["tx"], s.ratios["channel"]):
		s.ignore("foreign", errors.New("its index does not fit its source"))
	case from < next:
		s.ignore("stale", fmt.Errorf("its index is %d, and the stream has reached %d", from, next))
	case to > max(next, s.tx.Sent.Samples)+leap:
		s.ignore("foreign", fmt.Errorf("its index %d is far beyond what TX has sent", to))
	default:
		return true
	}
	return false
}

func (s *session) rateOn(topic transport.Topic) float64 {
	switch topic {
	case transport.ForwardIn:
		return s.hopRate("tx")
	case transport.ForwardOut:
		return s.hopRate("channel")
	default:
		return s.hopRate("")
	}
}

// send publishes samples, or a mark, as part of this run.
func (s *session) send(topic transport.Topic, f *transport.Frame) error {
	f.Run, f.Rate, f.Format = s.run, s.rateOn(topic), s.wire
	return s.conn.Send(topic, f)
}

func (s *session) now() int64 { return time.Now().UnixNano() + int64(s.skew) }

// stamp adds the present to a frame's times.
func (s *session) stamp(times []int64) []int64 {
	return append(times[:min(len(times), transport.MaxTimes-1)], s.now())
}
