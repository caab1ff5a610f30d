package pipeline

import (
	"context"
	"errors"
	"iter"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/iqloop/iqloop/stages"
)

// piece is the count over a range of slots.
type piece struct {
	Sent     sent     `json:"sent"`
	Received received `json:"received"`
}

func (p *piece) add(q piece) {
	p.Sent.add(q.Sent)
	p.Received.add(q.Received)
}

// piece counts the slots of piece i, after so many earlier errors. It first runs
// the slots before them that the stages would remember.
func (s *simulation) piece(ctx context.Context, i, earlier int64) (piece, error) {
	warmUp, _ := s.warmUp()
	size := s.pieceSlots()
	from, to := i*size, (i+1)*size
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
	case len(inputs)+len(outputs)+len(l.scenario) > 0 || l.hasDevice() || l.design.Stateful || l.scored() || !l.source.built.Generated || memory >= stages.Unbounded:
		return 0, false
	case memory == 0:
		return 0, true
	}
	// Feedback carries a stage's memory on from round to round without end.
	return ceilDiv(memory, l.slotSize) + 2, l.design.Loop == nil
}

// pieceSlots returns the slots in a piece: whole cycles, and many more than its warm-up.
func (l *Link) pieceSlots() int64 {
	warmUp, _ := l.warmUp()
	return ceilDiv(max(ceilDiv(pieceSize, l.slotSize), 8*warmUp), l.schedule.Cycle()) * l.schedule.Cycle()
}

func (l *Link) pieces() int64 {
	return ceilDiv(ceilDiv(l.extent(0).payload+l.delay, l.slotSize), l.pieceSlots())
}

// simulateInPieces deals pieces out to the cores in turn.
func (l *Link) simulateInPieces(parent context.Context, count func(piece)) error {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	workers, ctx := errgroup.WithContext(ctx)
	first, end := l.from.Pieces, l.pieces()
	results := make([]chan piece, max(1, min(int64(runtime.GOMAXPROCS(0)), end-first)))
	for w := range results {
		results[w] = make(chan piece, 16)
		workers.Go(func() error {
			defer close(results[w])
			s, err := l.newSimulation(ctx)
			for i := first + int64(w); err == nil && i < end && ctx.Err() == nil; i += int64(len(results)) {
				var p piece
				if p, err = s.piece(ctx, i, -forever); err == nil && ctx.Err() == nil {
					select {
					case results[w] <- p:
					case <-ctx.Done():
					}
				}
			}
			return err
		})
	}
	pieces := func(yield func(piece) bool) {
		for i := 0; ; i++ {
			if p, ok := <-results[i%len(results)]; !ok || !yield(p) {
				return
			}
		}
	}
	return l.addPieces(parent, pieces, count, func() error { cancel(); return workers.Wait() })
}

// addPieces adds pieces up in order, and then calls stop. It runs again the
// piece in which stop.errors is met, to end at the very cycle at which a run
// over NATS would.
func (l *Link) addPieces(ctx context.Context, pieces iter.Seq[piece], count func(piece), stop func() error) error {
	done := &l.reached
	for p := range pieces {
		if l.stop.Has("errors") && done.Total.Received.BlockErrors+p.Received.BlockErrors >= int64(l.stop.Float("errors")) {
			s, err := l.newSimulation(ctx)
			if err = errors.Join(stop(), err); err == nil {
				p, err = s.piece(ctx, done.Pieces, done.Total.Received.BlockErrors)
				total := done.Total // a checkpoint holds whole pieces only
				total.add(p)
				count(total)
			}
			return err
		}
		done.Total.add(p)
		done.Pieces++
		count(done.Total)
	}
	return stop()
}
