package live

import (
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/pace"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/internal/stats"
	"github.com/iqloop/iqloop/transport"
)

// txPlayer sends the transmitter's frames on time, and within RX's credit.
type txPlayer struct {
	session     *session
	roster      *roster
	port        *port
	plan        *plan.Plan
	transmitter *ends.Transmitter
	back        *chain.Chain // its part of the feedback chain; nil if it has none

	out       transport.Frame
	told      int64 // the index that the last frame or mark reached
	streaming bool
	quiet     bool // nothing was sent since the last heartbeat

	window   int64   // as the function of that name returns
	inFlight []int64 // where each frame ends that RX has yet to confirm

	alarm   *pace.Alarm
	epoch   time.Time // when the stream was at origin
	origin  int64
	wasLate bool // the last feedback that was waited for did not come

	radios   *follower
	followed int64 // the index at which it was last asked
	late     lateWatch

	continues      []int64     // for each group, the slot that carries its blocks on
	sentAt         []time.Time // slot s is at s % len
	loop, lateness *stats.Histogram
}

func newTXPlayer(s *session) (*txPlayer, error) {
	if s.plan.Source.External {
		return nil, s.plan.Source.Values.Fail("", errors.New("an external program is this link's TX"))
	}
	transmitter, err := ends.NewTransmitter(s.plan, s.journal)
	if err != nil {
		return nil, err
	}
	alarm, err := pace.NewAlarm()
	if err != nil {
		return nil, errors.Join(err, transmitter.Close(true))
	}
	s.alarm = alarm.C
	return &txPlayer{
		session:     s,
		roster:      s.roster,
		port:        s.port,
		plan:        s.plan,
		transmitter: transmitter,
		window:      window(s.plan),
		alarm:       alarm,
		radios:      newFollower(),
		continues:   make([]int64, s.plan.Layout.Schedule.Groups),
		sentAt:      make([]time.Time, transmitter.FeedbackSlots()),
		loop:        stats.NewHistogram(),
		lateness:    stats.NewHistogram(),
	}, nil
}

func (p *txPlayer) topics() []transport.Topic {
	return []transport.Topic{transport.FeedbackOut, transport.Credit}
}

func (p *txPlayer) close(failed bool) error {
	p.alarm.Close()
	releaseSource(p.transmitter, p.roster.tx.Ended)
	return errors.Join(p.transmitter.Close(failed), p.back.Close(failed))
}

func (p *txPlayer) chains() []*chain.Chain {
	return present(p.transmitter.Dial(), p.transmitter.Chain(), p.back)
}

func (p *txPlayer) describe(own *status) {
	if p.roster.state == waiting {
		return
	}
	t, tx := p.transmitter, &p.roster.tx
	own.Position = t.Position()
	tx.Sent = t.Sent
	tx.Message = t.MessageFile()
	tx.Loop = p.loop.Percentiles()
	tx.Lateness = p.lateness.Percentiles()
	if t.Extent().Payload != plan.Forever {
		tx.Total = t.End()
	}
}

func (p *txPlayer) play() error {
	if err := p.gather(); err != nil {
		return err
	}
	if err := p.join(); err != nil {
		return err
	}
	p.epoch = time.Now()
	p.origin = p.transmitter.Position()
	p.followed = p.origin
	p.late.from = p.transmitter.Sent
	p.streaming = true
	for !p.transmitter.Finished() && !p.stopping() {
		if err := p.sendSlot(); err != nil {
			return err
		}
	}
	return p.end()
}

// stopping tells whether the run should end before its time.
func (p *txPlayer) stopping() bool {
	return p.session.finishing || p.roster.rx.Limit > 0 || p.roster.tx.Ended
}

// await handles events until a condition holds or the run is stopping.
func (p *txPlayer) await(holds func() bool) error {
	return p.session.until(func() bool { return holds() || p.stopping() })
}

// gather waits for the other roles, and enters their run or else a new one.
func (p *txPlayer) gather() error {
	r := p.roster
	channel, rx := r.peers[roles.Channel], r.peers[roles.RX]
	err := p.await(func() bool {
		noRun := channel.Run == "" && rx.Run == ""
		return channel.present() && rx.present() && (noRun || r.settled())
	})
	if err != nil {
		return err
	}

	switch {
	case p.session.finishing:
		return errLeaving
	case rx.Run != "":
		return p.session.enter(rx.Run)
	case channel.Run != "" && !channel.RX.Done:
		return p.session.enter(channel.Run)
	default:
		return p.session.enter(ends.NewRunID())
	}
}

// join carries the stream on from where any role has seen it, and waits until the
// others are in the run too and every radio is ready. A clock that started sooner
// would leave the time that they take to open as delay.
func (p *txPlayer) join() error {
	r, t, source := p.roster, p.transmitter, p.plan.Source
	if r.tx.Sent.Samples > 0 && r.tx.Message != t.MessageFile() {
		return source.Values.Fail("path", fmt.Errorf("%s is not the file that this run began with", source.File))
	}
	t.Sent = r.tx.Sent
	t.MoveTo(r.tx.Sent.Samples)
	t.SkipTo(max(r.rx.position(), r.channelPosition()))
	resumeSource(t, p.plan, r.run, r.resumes || t.Position() > 0, p.session.journal)

	start := p.session.start()
	if err := t.Open(start.Session(p.plan), start.Changes); err != nil {
		return err
	}
	back, err := openFeedback(p.plan, roles.TX, start)
	if err != nil {
		return err
	}
	p.back = back
	r.state = running
	p.told = t.Position()
	if err := p.session.beat(); err != nil {
		return err
	}
	channel, rx := r.peers[roles.Channel], r.peers[roles.RX]
	return p.await(func() bool {
		p.session.learnRadios()
		return channel.Run == r.run && rx.Run == r.run && radiosReady(p.session.journal)
	})
}

// sendSlot sends the next slot, or counts it as lost.
func (p *txPlayer) sendSlot() error {
	t := p.transmitter
	if err := p.session.poll(); err != nil {
		return err
	}
	ready, err := p.prepare()
	if err != nil || p.stopping() || t.Finished() {
		return err
	}
	if !ready {
		return p.skipSlot()
	}

	slot, at := t.Slot(), t.Position()
	if err := t.Next(&p.out); err != nil {
		return err
	}
	// A live source may have had nothing yet, or only a loss to report.
	if t.Position() == at || len(p.out.Samples) == 0 && !p.out.Resized {
		return nil
	}

	now, groups := time.Now(), int64(len(p.continues))
	p.continues[slot%groups] = slot + groups
	p.sentAt[slot%int64(len(p.sentAt))] = now
	if p.plan.Paced {
		p.lateness.Record(now.Sub(p.due(t.Position())))
	}
	p.inFlight = append(p.inFlight, t.Position())
	return p.publish()
}

// skipSlot gives the next slot up. With the free clock the others may be waiting
// for it, so they are told.
func (p *txPlayer) skipSlot() error {
	p.transmitter.SkipTo(p.transmitter.Position() + p.plan.Layout.SlotSize)
	if p.plan.Paced {
		return nil
	}
	return p.mark()
}

func (p *txPlayer) publish() error {
	from, to := p.out.Span()
	p.out.Times = p.port.clock.stamp(p.out.Times)
	p.out.Gap = from != p.told
	p.told = to
	p.quiet = false
	return p.port.send(transport.ForwardIn, p.roster.run, &p.out)
}

// mark sends a frame without samples. Without one, the loss of the last frame
// before a pause would go unnoticed. It follows all other frames through every
// queue, so when RX answers it, whatever has not arrived is known to be lost.
func (p *txPlayer) mark() error {
	if err := p.transmitter.Mark(&p.out, p.roster.tx.Ended); err != nil {
		return err
	}
	return p.publish()
}

// tick sends a mark if nothing has been sent for a whole heartbeat.
func (p *txPlayer) tick() error {
	var err error
	if p.streaming && p.quiet {
		err = p.mark()
	}
	p.quiet = true

	if p.streaming && p.plan.Paced {
		p.watchFeedback()
	}
	return err
}

func (p *txPlayer) frame(topic transport.Topic, f *transport.Frame) error {
	if topic == transport.Credit {
		p.confirm(f.Index)
		return nil
	}
	t := p.transmitter
	if !t.ClosedLoop() || !p.port.inOrder(f, t.FeedbackPosition(), p.roster.tx.Sent.Samples) {
		return nil
	}
	heard := *f // f keeps its own buffers for the next message
	if p.back != nil {
		if err := p.back.Carry(&heard); err != nil {
			return err
		}
		t.Sent.Clipped += p.back.TakeClipped()
	}
	t.Hear(&heard)
	if len(f.Samples) > 0 && len(f.Times) > 0 {
		p.loop.Record(time.Duration(p.port.clock.now() - f.Times[0]))
	}
	return nil
}

// confirm takes RX's word that everything before an index has arrived or is lost.
func (p *txPlayer) confirm(index int64) {
	confirmed := 0
	for confirmed < len(p.inFlight) && p.inFlight[confirmed] <= index {
		confirmed++
	}
	p.inFlight = append(p.inFlight[:0], p.inFlight[confirmed:]...)
}

// end sends the end mark, which tick repeats, until RX confirms the total. If the
// user has asked for the run to end, TX waits for that only a while.
func (p *txPlayer) end() error {
	s, r := p.session, p.roster
	r.tx.Ended = true
	if s.finishing && !p.transmitter.Finished() {
		r.tx.Interrupted = true
	}
	if err := errors.Join(s.announce(), p.mark()); err != nil {
		return err
	}
	if err := s.until(func() bool { return r.rx.Done || s.finishing }); err != nil {
		return err
	}
	if err := s.linger(func() bool { return r.rx.Done }); err != nil {
		return err
	}
	if r.rx.Done {
		r.state = done
	}
	return nil
}
