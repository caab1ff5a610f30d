package sim

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/stages"
)

// pieceSize is about how many samples a core takes at a time.
const pieceSize = 1 << 18

// withoutStopRule, as the errors before a piece, keeps stop.errors from ending it.
const withoutStopRule = -plan.Forever

// division cuts a run into pieces: stretches of whole cycles that can be counted
// in any order. A stage may remember earlier samples, so the slots just before a
// piece are run first, as a warm-up that is not counted.
type division struct {
	possible bool
	slotSize int64 // samples
	antennas int   // the most that the stream has
	warmUp   int64 // slots
	slots    int64 // in a piece
	count    int64 // pieces in the run
}

func divide(p *plan.Plan) division {
	layout := &p.Layout
	d := division{slotSize: layout.SlotSize, antennas: 1}
	for _, stage := range p.Chains.Stages() {
		d.antennas = max(d.antennas, stage.Antennas)
	}
	memory := p.Conditions.Forward.Then(p.Conditions.Feedback).Memory
	if memory < stages.Unbounded && !needsOrder(p) {
		// Feedback carries a stage's memory on from round to round without end.
		d.possible = memory == 0 || p.Design.Loop == nil
		if memory > 0 {
			d.warmUp = plan.CeilDiv(memory, layout.SlotSize) + 2
		}
	}

	// A piece is many times its warm-up, so that little is run twice.
	cycle := layout.Schedule.Cycle()
	wanted := max(plan.CeilDiv(pieceSize, layout.SlotSize), 8*d.warmUp)
	d.slots = plan.CeilDiv(wanted, cycle) * cycle
	d.count = plan.CeilDiv(plan.CeilDiv(p.Extent(0).Payload+layout.Delay, layout.SlotSize), d.slots)
	return d
}

// needsOrder tells whether some part of the link must see the stream from start to end.
func needsOrder(p *plan.Plan) bool {
	if p.Scene != nil {
		return true
	}
	hasFiles := len(p.Inputs())+len(p.Outputs()) > 0
	stateful := p.Design.Stateful || p.MeasuresNoise()
	return hasFiles || p.HasDevice() || !p.Source.Generated || len(p.Scenario) > 0 || stateful || p.Scored()
}

// countPiece runs piece i, as if so many block errors had come before it.
func (l *link) countPiece(ctx context.Context, d division, i, earlierErrors int64) (report.Counts, error) {
	from, to := i*d.slots, (i+1)*d.slots
	start := max(0, from-d.warmUp) * d.slotSize
	l.tx.MoveTo(start)
	l.rx.MoveTo(start)
	l.fedBack = 0
	if err := l.runTo(ctx, from); err != nil {
		return report.Counts{}, err
	}

	l.tx.Sent = report.Sent{}
	l.rx.CountFrom(earlierErrors)
	err := l.runTo(ctx, to)
	l.rx.Received.BlocksLost = 0 // the slots of other pieces are not lost
	counts := l.counts()
	counts.Weighted = l.sampler.take()
	return counts, err
}

// onCores deals the pieces out to the cores in turn, so that reading their
// results in turn gives the pieces in order.
func (r *run) onCores(parent context.Context) error {
	const ahead = 16 // pieces that a core may finish before the others catch up
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	cores, ctx := errgroup.WithContext(ctx)

	first := r.reached.Pieces
	usable := r.pieces.cores(runtime.GOMAXPROCS(0))
	results := make([]chan report.Counts, max(1, min(usable, r.pieces.count-first)))
	// Opening a link notes the readings of its start. No core counts until all
	// have opened, so that those never replace the readings of the end.
	var opening sync.WaitGroup
	opening.Add(len(results))
	for core := range results {
		results[core] = make(chan report.Counts, ahead)
		cores.Go(func() error {
			defer close(results[core])
			l, err := openLink(ctx, r.plan, r.journal)
			opening.Done()
			if err != nil {
				return err
			}
			opening.Wait()
			return r.countEvery(ctx, l, first+int64(core), int64(len(results)), results[core])
		})
	}

	inOrder := func(yield func(report.Counts) bool) {
		for i := 0; ; i++ {
			piece, ok := <-results[i%len(results)]
			if !ok || !yield(piece) {
				return
			}
		}
	}
	return r.addPieces(parent, inOrder, func() error {
		cancel()
		return cores.Wait()
	})
}

// countEvery counts the pieces first, first + stride and so on, and closes the link.
func (r *run) countEvery(ctx context.Context, l *link, first, stride int64, results chan<- report.Counts) error {
	for i := first; i < r.pieces.count; i += stride {
		piece, err := l.countPiece(ctx, r.pieces, i, withoutStopRule)
		if err != nil || ctx.Err() != nil { // a piece that was cut short must not count
			return errors.Join(err, l.close(true))
		}
		select {
		case results <- piece:
		case <-ctx.Done():
		}
	}
	return l.close(false)
}

// addPieces adds pieces up in order, and then calls stop.
func (r *run) addPieces(ctx context.Context, pieces iter.Seq[report.Counts], stop func() error) error {
	for piece := range pieces {
		if r.preciseEnough() { // a checkpoint may have got there already
			break
		}
		blockErrors := r.reached.Total.Received.BlockErrors + piece.Received.BlockErrors
		if r.plan.Importance == nil && r.plan.Stop.Errors > 0 && blockErrors >= r.plan.Stop.Errors {
			if err := stop(); err != nil {
				return err
			}
			return r.addLastPiece(ctx)
		}
		r.reached.Total.Add(piece)
		r.reached.Pieces++
		r.advance(r.reached.Total)
		if r.preciseEnough() {
			break
		}
	}
	return stop()
}

// preciseEnough is stop.errors for importance sampling, which applies it between pieces.
func (r *run) preciseEnough() bool {
	wanted := float64(r.plan.Stop.Errors)
	return wanted > 0 && r.reached.Total.Weighted.EffectiveErrors() >= wanted
}

// addLastPiece runs the piece in which stop.errors is met again, this time with
// that rule, to end at the very cycle at which a run over NATS would.
func (r *run) addLastPiece(ctx context.Context) error {
	l, err := openLink(ctx, r.plan, r.journal)
	if err != nil {
		return err
	}
	piece, err := l.countPiece(ctx, r.pieces, r.reached.Pieces, r.reached.Total.Received.BlockErrors)
	if err != nil {
		return errors.Join(err, l.close(true))
	}
	total := r.reached.Total // a checkpoint holds whole pieces only
	total.Add(piece)
	r.advance(total)
	return l.close(false)
}
