package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/pace"
	"github.com/iqloop/iqloop/internal/stats"
	"github.com/iqloop/iqloop/transport"
)

// lastLook is how long TX lets its socket be read before it calls feedback late.
const lastLook = 100 * time.Microsecond

// txPlayer sends the transmitter's frames on time, and within RX's credit.
type txPlayer struct {
	*session
	t *transmitter

	timer  *pace.Alarm
	epoch  time.Time // when the stream was at origin
	origin int64

	flight    []int64 // where each frame ends that RX has yet to confirm
	told      int64   // the index that the last frame or mark reached
	quiet     bool    // nothing was sent since the last heartbeat
	streaming bool
	wasLate   bool
	out       transport.Frame

	continues      []int64     // for each group, the slot that carries its blocks on
	sentAt         []time.Time // slot s is at s % len
	loop, lateness *stats.Histogram
}

func newTXPlayer(s *session) (*txPlayer, error) {
	t, err := s.newTransmitter()
	if err != nil {
		return nil, err
	}
	p := &txPlayer{session: s, t: t, continues: make([]int64, s.schedule.Groups), sentAt: make([]time.Time, max(1, len(t.heard)))}
	p.loop, p.lateness = stats.NewHistogram(), stats.NewHistogram()
	if p.timer, err = pace.NewAlarm(); err != nil {
		return nil, errors.Join(err, t.close(true))
	}
	s.alarm = p.timer.C
	return p, nil
}

func (p *txPlayer) close(failed bool) error {
	p.timer.Close()
	return p.t.close(failed)
}

func (p *txPlayer) chains() []*chain { return []*chain{p.t.chain} }

func (p *txPlayer) describe(own *status) {
	if p.state == waiting {
		return
	}
	own.Position = p.t.position
	p.tx.Sent, p.tx.Message = p.t.tally, p.t.messageFile()
	p.tx.Loop, p.tx.Lateness = p.loop.Percentiles(), p.lateness.Percentiles()
	if p.t.extent.payload != forever {
		p.tx.Total = p.t.extent.payload + p.delay
	}
}

func (p *txPlayer) play() error {
	if err := p.gather(); err != nil {
		return err
	}
	p.epoch, p.origin, p.streaming = time.Now(), p.t.position, true
	for !p.t.finished() && !p.stopping() {
		if err := p.sendSlot(); err != nil {
			return err
		}
	}
	return p.end()
}

// stopping tells whether the run should end before its time.
func (p *txPlayer) stopping() bool { return p.finishing || p.rx.Limit > 0 || p.tx.Ended }

// await is until, but also returns once the run is stopping.
func (p *txPlayer) await(holds func() bool) error {
	return p.until(func() bool { return holds() || p.stopping() })
}

// gather waits for the other roles, and starts a run or resumes theirs.
func (p *txPlayer) gather() error {
	channel, rx := p.peers[Channel], p.peers[RX]
	if err := p.await(func() bool {
		return channel.present() && rx.present() && (channel.Run+rx.Run == "" || time.Since(p.born) > settle)
	}); err != nil || p.finishing {
		return cmp.Or(err, errLeaving)
	}
	switch {
	case rx.Run != "":
		p.enter(rx.Run)
	case channel.Run != "" && !channel.RX.Done:
		p.enter(channel.Run)
	default:
		p.enter(newRunID())
	}
	if p.tx.Sent.Samples > 0 && p.tx.Message != p.t.messageFile() {
		return p.source.values.Fail("path", fmt.Errorf("%s is not the file that this run began with", p.source.built.File))
	}
	p.t.tally, p.t.position = p.tx.Sent, p.tx.Sent.Samples
	p.t.skipTo(max(p.rx.position(), p.channelPosition()))
	p.t.returns = p.newFramer(p.backDelay, forever, p.t.position)
	if err := p.t.chain.open(p.Link, p.start()); err != nil {
		return err
	}
	p.state, p.told = running, p.t.position
	if err := p.beat(); err != nil {
		return err
	}
	return p.await(func() bool { return channel.Run == p.run && rx.Run == p.run })
}

// due returns when the samples up to an index exist, had a converter made them.
func (p *txPlayer) due(index int64) time.Time {
	return p.epoch.Add(time.Duration(float64(index-p.origin) / p.rate * float64(time.Second)))
}

// awaitOrTime is await, but returns at the deadline at the latest.
func (p *txPlayer) awaitOrTime(deadline time.Time, holds func() bool) error {
	if wait := time.Until(deadline); wait > 0 && !holds() {
		p.timer.Set(wait)
		return p.await(func() bool { return holds() || !time.Now().Before(deadline) })
	}
	return nil
}

func (p *txPlayer) hasCredit() bool { return int64(len(p.flight)) < p.window() }

// sendSlot sends the next slot, or counts it as lost.
func (p *txPlayer) sendSlot() error {
	if err := p.poll(); err != nil {
		return err
	}
	prepare := p.prepareFree
	if p.paced {
		prepare = p.prepareRealtime
	}
	ready, err := prepare()
	if err != nil || p.stopping() || p.t.finished() {
		return err
	}
	slot, at := p.t.slot(), p.t.position
	if !ready {
		if p.t.skipTo(at + p.slotSize); !p.paced {
			return p.mark()
		}
		return nil
	}
	if err := p.t.next(&p.out); err != nil || p.t.position == at || len(p.out.Samples) == 0 && p.t.reader != nil && !p.out.Resized {
		return err
	}
	now, groups := time.Now(), int64(len(p.continues))
	p.continues[slot%groups], p.sentAt[slot%int64(len(p.sentAt))] = slot+groups, now
	if p.paced {
		p.lateness.Record(now.Sub(p.due(p.t.position)))
	}
	p.flight = append(p.flight, p.t.position)
	return p.publish()
}

// intact tells whether every earlier round of the next slot's blocks was sent.
func (p *txPlayer) intact() bool {
	_, group, round := p.schedule.At(p.t.slot())
	return round == 0 || p.continues[group] == p.t.slot() || p.t.position >= p.t.extent.payload
}

// prepareFree waits for credit and feedback, however long they take. Blocks
// whose feedback a fault has destroyed are given up, not sent without it; a
// packet that a modem misses is no fault.
func (p *txPlayer) prepareFree() (ready bool, err error) {
	slot, needed := p.t.awaits()
	if !p.intact() {
		return false, nil
	}
	err = p.await(func() bool { return p.hasCredit() && (!needed || p.t.settled(slot)) })
	return !needed || p.packets != nil || p.t.feedbackOf(slot) != nil, err
}

// prepareRealtime waits for the slot's time. It waits for credit only for the
// part of max_queue that the window does not hold.
func (p *txPlayer) prepareRealtime() (ready bool, err error) {
	due := p.due(min(p.t.position+p.slotSize, p.t.extent.payload+p.delay))
	if err := p.awaitOrTime(due, func() bool { return false }); err != nil {
		return false, err
	}
	if behind := time.Since(due); behind > p.maxQueue {
		p.lateness.Record(behind)
		p.t.skipTo(p.t.position + int64(behind.Seconds()*p.rate)/p.slotSize*p.slotSize)
		return false, p.announce()
	}
	if !p.intact() {
		return false, nil
	}
	held := time.Duration(float64(p.window()*p.slotSize) / p.rate * float64(time.Second))
	if !p.hasCredit() {
		if err := p.awaitOrTime(due.Add(p.maxQueue-held), p.hasCredit); err != nil {
			return false, err
		}
	}
	// When TX catches up after a stall of its own, the rest of the loop has had
	// no time to answer, and gets half of what it would have had.
	if slot, needed := p.t.awaits(); needed {
		allowance := due.Sub(p.due((slot+1)*p.slotSize)) / 2
		deadline := p.sentAt[slot%int64(len(p.sentAt))].Add(allowance)
		if !p.wasLate && time.Until(deadline) < lastLook { // it may be in the socket, unread
			deadline = time.Now().Add(lastLook)
		}
		err = p.awaitOrTime(deadline, func() bool { return p.t.settled(slot) })
		p.wasLate = !p.t.settled(slot)
	}
	return p.hasCredit(), err
}

func (p *txPlayer) publish() error {
	from, to := p.out.Span()
	p.out.Times, p.out.Gap = p.stamp(p.out.Times), from != p.told
	p.told, p.quiet = to, false
	return p.send(transport.ForwardIn, &p.out)
}

// mark sends a frame without samples. It follows all others through every
// queue, so when RX answers it, whatever has not arrived is known to be lost.
func (p *txPlayer) mark() error {
	if err := p.t.emit(&p.out, nil, p.tx.Ended); err != nil {
		return err
	}
	return p.publish()
}

func (p *txPlayer) tick() (err error) {
	if p.streaming && p.quiet {
		err = p.mark()
	}
	p.quiet = true
	return err
}

func (p *txPlayer) frame(topic transport.Topic, f *transport.Frame) error {
	if topic == transport.Credit {
		confirmed := 0
		for confirmed < len(p.flight) && p.flight[confirmed] <= f.Index {
			confirmed++
		}
		p.flight = p.flight[:copy(p.flight, p.flight[confirmed:])]
		return nil
	}
	if p.t.encoders == nil || !p.inOrder(f, p.t.returned) {
		return nil
	}
	if p.t.hear(f); len(f.Samples) > 0 && len(f.Times) > 0 {
		p.loop.Record(time.Duration(p.now() - f.Times[0]))
	}
	return nil
}

// end repeats the end mark until RX confirms the total.
func (p *txPlayer) end() error {
	p.tx.Ended, p.tx.Interrupted = true, p.tx.Interrupted || p.finishing && !p.t.finished()
	if err := errors.Join(p.announce(), p.mark()); err != nil {
		return err
	}
	if err := p.until(func() bool { return p.rx.Done || p.finishing }); err != nil {
		return err
	}
	patience := time.Now().Add(farewell)
	if err := p.until(func() bool { return p.rx.Done || time.Now().After(patience) }); err != nil || !p.rx.Done {
		return err
	}
	p.state = done
	return nil
}
