package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/iqloop/iqloop/transport"
)

// pieceSize is about how many samples a core takes at a time.
const pieceSize = 1 << 18

// simulation is the three roles wired together in memory.
type simulation struct {
	*Link
	tx            *transmitter
	rx            *receiver
	forward, back *chain
	wire          transport.Wire
	frame         transport.Frame
	err           error // from the feedback chain
	fedBack       int64
}

func (l *Link) newSimulation(ctx context.Context) (s *simulation, err error) {
	s = &simulation{Link: l, wire: transport.Wire{Format: l.wire}}
	if s.tx, err = l.newTransmitter(); err != nil {
		return nil, err
	}
	first := start{run: newRunID(), pause: ctx.Err, message: s.tx.messageFile()}
	if err = s.tx.chain.open(l, first); err == nil {
		s.forward, err = l.openChain("channel", first)
	}
	if err == nil {
		s.back, err = l.openChain("feedback", first)
	}
	if err == nil {
		s.rx, err = l.newReceiver(first, s.reply)
	}
	if err != nil {
		return nil, errors.Join(err, s.tx.close(true), s.forward.close(true), s.back.close(true))
	}
	return s, nil
}

func newRunID() string { return rand.Text()[:12] }

func (t *transmitter) messageFile() messageFile {
	if t.messages == nil {
		return messageFile{}
	}
	return t.messages.id
}

func (s *simulation) reply(x []complex64, at int64) {
	if at < s.fedBack {
		return
	}
	f := transport.Frame{Index: at, Samples: x}
	s.fedBack = at + int64(len(x))
	s.wire.Round(x)
	if err := s.back.carry(&f); err != nil {
		s.err = err
	}
	s.wire.Round(f.Samples)
	s.tx.hear(&f)
}

// deliver takes the frame in hand from TX to RX.
func (s *simulation) deliver() error {
	s.wire.Round(s.frame.Samples)
	if err := s.forward.carry(&s.frame); err != nil {
		return err
	}
	s.wire.Round(s.frame.Samples)
	return errors.Join(s.rx.take(&s.frame), s.err)
}

// runTo steps up to a slot, or to the end of the run.
func (s *simulation) runTo(ctx context.Context, slot int64) (err error) {
	for err == nil && s.tx.slot() < slot && !s.over() && ctx.Err() == nil {
		if err = s.tx.next(&s.frame); err == nil {
			err = s.deliver()
		}
	}
	return err
}

// finish sends the end mark, and closes the files.
func (s *simulation) finish(err error) error {
	if err == nil {
		err = s.tx.emit(&s.frame, nil, true)
	}
	if err == nil {
		err = s.deliver()
	}
	s.rx.tally.Clipped += s.forward.clipped + s.back.clipped
	if errors.Is(err, context.Canceled) { // while a sink was waiting
		err = nil
	}
	failed := err != nil
	return errors.Join(err, s.tx.close(failed), s.forward.close(failed), s.back.close(failed), s.rx.close(failed))
}

func (s *simulation) over() bool { return s.tx.finished() || s.rx.limit() > 0 }

// Simulate runs the link in this process with the free clock, on all cores
// where the stages allow. The counts do not depend on the number of cores.
//
// It calls progress, unless that is nil, with the report so far. If ctx ends
// first, it returns what has been counted and marks the report interrupted.
func (l *Link) Simulate(ctx context.Context, progress func(Report)) (Report, error) {
	if l.external() {
		return Report{}, l.source.values.Fail("", errors.New("an external source needs a broker; use run"))
	}
	if err := l.checkOutputs(TX, Channel, RX); err != nil {
		return Report{}, err
	}
	if _, ok := l.warmUp(); ok {
		return l.simulate(ctx, progress, l.simulateInPieces)
	}
	return l.simulate(ctx, progress, l.simulateWhole)
}

func (l *Link) simulate(ctx context.Context, progress func(Report), run func(context.Context, func(piece)) error) (Report, error) {
	l.reached = l.from
	began, total := time.Now().Add(-time.Duration(l.reached.Seconds*1e9)), l.reached.Total
	count := func(p piece) {
		if total, l.reached.Seconds = p, time.Since(began).Seconds(); progress != nil {
			progress(l.report(p.Sent, p.Received, time.Since(began)))
		}
	}
	if err := run(ctx, count); err != nil {
		return Report{}, err
	}
	report := l.report(total.Sent, total.Received, time.Since(began))
	report.Interrupted = ctx.Err() != nil
	return report, nil
}

func (l *Link) simulateWhole(ctx context.Context, count func(piece)) error {
	s, err := l.newSimulation(ctx)
	if err != nil {
		return err
	}
	for err == nil && !s.over() && ctx.Err() == nil {
		err = s.runTo(ctx, s.tx.slot()+ceilDiv(pieceSize, l.slotSize))
		count(piece{s.tx.tally, s.rx.tally})
	}
	err = s.finish(err)
	count(piece{s.tx.tally, s.rx.tally})
	return err
}
