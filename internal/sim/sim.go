// Package sim runs a link with the free clock and without a broker: in one piece,
// in pieces over all cores, or in jobs on other hosts.
//
// Noise and messages are functions of the sample index, so any stretch of a run
// can be made by itself. However the run is shared out, the counts are the same.
package sim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
)

// Options says where a simulation starts, where it runs and whom it tells.
// The zero value runs it from the start, on this host, in silence.
type Options struct {
	// From is a checkpoint of a link with the same Identity, which has passed Fits.
	From Checkpoint
	// Dispatch, unless nil, has the work done elsewhere.
	Dispatch Dispatch
	// Progress, unless nil, gets the report so far and the checkpoint that the run has reached.
	Progress func(report.Report, Checkpoint)
	// Warn, unless nil, gets each warning that the plan does not have, from any goroutine.
	Warn func(string)
}

// Checkpoint is how far a simulation has got. Pieces stays zero for a link that
// cannot be run in pieces.
type Checkpoint struct {
	Pieces  int64         `json:"pieces"`
	Total   report.Counts `json:"total"`
	Seconds float64       `json:"seconds"`
}

// Identity is the same for plans that count the same errors in the same pieces.
func Identity(p *plan.Plan) string {
	return fmt.Sprint(plan.Digest(p.Text+p.Design.Fingerprint), "-", divide(p).slots*p.Layout.SlotSize)
}

// Fits returns an error unless a simulation of the plan could have left the checkpoint.
func (c Checkpoint) Fits(p *plan.Plan) error {
	pieces, received := divide(p), c.Total.Received
	inRun := pieces.possible && c.Pieces >= 0 && c.Pieces <= pieces.count
	if !inRun || c.Seconds < 0 || received.BlockErrors < 0 || received.BlockErrors > received.Blocks {
		return errors.New("does not fit the link")
	}
	return nil
}

// Run simulates a link, on all cores where its stages allow. If ctx ends first, it
// returns what has been counted and marks the report interrupted.
func Run(ctx context.Context, p *plan.Plan, o Options) (report.Report, error) {
	r := &run{
		plan:     p,
		pieces:   divide(p),
		basis:    p.ReportBasis(),
		journal:  report.NewJournal(p.Warnings, o.Warn),
		progress: o.Progress,
		began:    time.Now().Add(-time.Duration(o.From.Seconds * float64(time.Second))),
		reached:  o.From,
		total:    o.From.Total,
	}
	r.basis.MostWeight = mostWeight(p)
	if p.Scene != nil && o.Dispatch == nil {
		return r.runScene(ctx)
	}
	var err error
	if o.Dispatch != nil {
		err = r.onWorkers(ctx, o.Dispatch)
	} else {
		err = r.here(ctx)
	}
	if err != nil {
		return report.Report{}, err
	}
	result := r.report()
	result.Interrupted = ctx.Err() != nil
	return result, nil
}

// run keeps the account of one call of Run.
type run struct {
	plan     *plan.Plan
	pieces   division
	basis    report.Basis
	journal  *report.Journal
	progress func(report.Report, Checkpoint)
	began    time.Time

	reached Checkpoint    // whole pieces only
	total   report.Counts // those, and any part of a piece after them
}

func (r *run) report() report.Report {
	result := report.Build(r.basis, r.total, time.Since(r.began))
	result.Events = r.journal.Events()
	result.Warnings = append(r.journal.Warnings(), result.Cautions()...)
	result.Readings = r.journal.Readings()
	return result
}

// advance notes the counts so far, and tells the caller.
func (r *run) advance(total report.Counts) {
	r.total = total
	r.reached.Seconds = time.Since(r.began).Seconds()
	if r.progress != nil {
		r.progress(r.report(), r.reached)
	}
}

func (r *run) here(ctx context.Context) error {
	if r.plan.Source.External {
		return r.plan.Source.Values.Fail("", errors.New("an external source needs a broker; use run"))
	}
	if err := r.plan.CheckOutputs(roles.All()...); err != nil {
		return err
	}
	if r.pieces.possible {
		return r.onCores(ctx)
	}
	return r.whole(ctx)
}

// whole runs the link from start to end on one core.
func (r *run) whole(ctx context.Context) error {
	l, err := openLink(ctx, r.plan, r.journal)
	if err != nil {
		return err
	}
	stride := plan.CeilDiv(pieceSize, r.plan.Layout.SlotSize)
	for err == nil && !l.over() && ctx.Err() == nil {
		err = l.runTo(ctx, l.tx.Slot()+stride)
		r.advance(l.counts())
	}
	l.noteReadings()
	err = l.finish(err)
	r.advance(l.counts())
	return err
}
