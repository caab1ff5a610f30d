package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/iqloop/iqloop/stages"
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

// piece is the count over a range of slots.
type piece struct {
	sent     sent
	received received
}

func (p *piece) add(q piece) {
	p.sent.add(q.sent)
	p.received.add(q.received)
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

// piece counts a range of slots, after so many earlier errors. It first runs
// the slots before them that the stages would remember.
func (s *simulation) piece(ctx context.Context, from, to, warmUp, earlier int64) (piece, error) {
	s.tx.position = max(0, from-warmUp) * s.slotSize
	s.rx.position, s.fedBack = s.tx.position, 0
	if d := s.rx.decoder; d != nil {
		d.limit, d.extent, d.earlier, d.found = 0, s.tx.extent, -forever, 0
	}
	if err := s.runTo(ctx, from); err != nil {
		return piece{}, err
	}
	s.tx.tally, s.rx.tally = sent{}, received{}
	if d := s.rx.decoder; d != nil {
		d.earlier = earlier
	}
	err := s.runTo(ctx, to)
	s.rx.tally.BlocksLost = 0 // the slots of other pieces are not lost
	return piece{s.tx.tally, s.rx.tally}, err
}

// warmUp returns the slots that a piece must run first, or false if the link
// cannot be run in pieces.
func (l *Link) warmUp() (slots int64, ok bool) {
	memory := l.conditions.Forward.Then(l.conditions.Feedback).Memory
	inputs, outputs := l.files()
	switch {
	case len(inputs)+len(outputs)+len(l.scenario) > 0 || l.hasDevice() || !l.source.built.Generated || memory >= stages.Unbounded:
		return 0, false
	case memory == 0:
		return 0, true
	}
	// Feedback carries a stage's memory on from round to round without end.
	return ceilDiv(memory, l.slotSize) + 2, l.design.Loop == nil
}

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
	began := time.Now()
	var total piece
	count := func(p piece) {
		if total = p; progress != nil {
			progress(l.report(p.sent, p.received, time.Since(began)))
		}
	}
	run := l.simulateWhole
	if _, ok := l.warmUp(); ok {
		run = l.simulateInPieces
	}
	if err := run(ctx, count); err != nil {
		return Report{}, err
	}
	report := l.report(total.sent, total.received, time.Since(began))
	report.Interrupted = ctx.Err() != nil
	return report, nil
}

// pieceSlots returns the slots in a piece: whole cycles, and many more than its warm-up.
func (l *Link) pieceSlots() int64 {
	warmUp, _ := l.warmUp()
	return ceilDiv(max(ceilDiv(pieceSize, l.slotSize), 8*warmUp), l.schedule.Cycle()) * l.schedule.Cycle()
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

// simulateInPieces deals pieces out to the cores in turn and adds them up in order.
func (l *Link) simulateInPieces(parent context.Context, count func(piece)) error {
	warmUp, _ := l.warmUp()
	size := l.pieceSlots()
	pieces := ceilDiv(ceilDiv(l.extent(0).payload+l.delay, l.slotSize), size)
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	workers, ctx := errgroup.WithContext(ctx)
	results := make([]chan piece, min(int64(runtime.GOMAXPROCS(0)), pieces))
	for w := range results {
		results[w] = make(chan piece, 16)
		workers.Go(func() error {
			defer close(results[w])
			s, err := l.newSimulation(ctx)
			for i := int64(w); err == nil && i < pieces && ctx.Err() == nil; i += int64(len(results)) {
				var p piece
				if p, err = s.piece(ctx, i*size, (i+1)*size, warmUp, -forever); err == nil && ctx.Err() == nil {
					select {
					case results[w] <- p:
					case <-ctx.Done():
					}
				}
			}
			return err
		})
	}
	var total piece
	for i := int64(0); i < pieces; i++ {
		p, ok := <-results[i%int64(len(results))]
		if !ok {
			break
		}
		if l.stop.Has("errors") && total.received.BlockErrors+p.received.BlockErrors >= int64(l.stop.Float("errors")) {
			cancel()
			return errors.Join(workers.Wait(), l.simulateLastPiece(parent, i, total, count))
		}
		total.add(p)
		count(total)
	}
	cancel()
	return workers.Wait()
}

// simulateLastPiece runs again the piece in which stop.errors is met, to end
// at the very cycle at which a run over NATS would.
func (l *Link) simulateLastPiece(ctx context.Context, i int64, total piece, count func(piece)) error {
	s, err := l.newSimulation(ctx)
	if err != nil {
		return err
	}
	warmUp, _ := l.warmUp()
	p, err := s.piece(ctx, i*l.pieceSlots(), (i+1)*l.pieceSlots(), warmUp, total.received.BlockErrors)
	total.add(p)
	count(total)
	return err
}
