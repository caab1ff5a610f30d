package latency

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/soapy"
	"github.com/iqloop/iqloop/stages"
)

// Planned is the Link of a plan. If it Surrounds something, it is also a Device.
type Planned struct {
	Plan *plan.Plan
	// Warn gets what the sink and the source find suspect.
	Warn func(string)
}

// Rate returns the sample rate at TX, or zero if it is unknown.
func (p Planned) Rate() float64 { return p.Plan.KnownRate() }

// Frame returns the samples in one of TX's frames.
func (p Planned) Frame() int { return int(p.Plan.Layout.SlotSize) }

// Coded tells whether the link carries a code's messages.
func (p Planned) Coded() bool { return p.Plan.Code != nil }

// Surrounds tells whether the sink and the source are both devices, so that
// something may lie between them.
func (p Planned) Surrounds() bool { return p.Plan.Source.Live && p.Plan.Sink.Device() }

// OpenEnds opens the sink and the source, and waits for a while until both are
// connected. The caller closes them.
func (p Planned) OpenEnds(ctx context.Context, wait time.Duration) (stages.Writer, stages.Reader, error) {
	journal := report.NewJournal(p.Plan.Warnings, p.Warn)
	session := ends.Start{Journal: journal, Run: ends.NewRunID(), Realtime: true, Pause: ctx.Err}.Session(p.Plan)

	sink, err := p.Plan.Sink.Open(session, journal.Warn)
	if err != nil {
		return nil, nil, err
	}
	source, err := p.Plan.Source.Open(session, journal.Warn)
	if err != nil {
		return nil, nil, errors.Join(err, sink.Close(true))
	}
	if err := awaitConnections(ctx, sink, source, journal, wait); err != nil {
		_ = sink.Close(true) // it would repeat a failure of the sink
		_ = source.Close()
		return nil, nil, explainFailure(err)
	}
	return sink, source, nil
}

// explainFailure adds what a failure of the sink or the source means for a measurement.
func explainFailure(err error) error {
	if errors.Is(err, soapy.ErrHalfDuplex) {
		return fmt.Errorf("one radio cannot hear its own probes: %w", err)
	}
	return err
}

// fallible is a sink that can tell of a failure before anything is written to it.
type fallible interface {
	Failure() error
}

// awaitConnections waits until both ends have counted a connection. It reads
// nothing from the source meanwhile, which still brings out any error.
func awaitConnections(
	ctx context.Context, sink stages.Writer, source stages.Reader, journal *report.Journal, wait time.Duration,
) error {
	const (
		pollEvery     = 10 * time.Millisecond
		handshakeTime = 200 * time.Millisecond // which also covers subscriptions
	)
	deadline := time.Now().Add(wait)
	for {
		if connected(source, journal) {
			time.Sleep(handshakeTime)
			return nil
		}
		if outlet, ok := sink.(fallible); ok && outlet.Failure() != nil {
			return outlet.Failure()
		}
		_, err := source.Read(nil, 0)
		if errors.Is(err, stages.ErrNotYet) || errors.As(err, new(stages.Lost)) {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return errors.New("the sink and the source did not both connect; --wait gives them longer")
		}
		time.Sleep(pollEvery)
	}
}

func connected(source stages.Reader, journal *report.Journal) bool {
	if radio, ok := source.(streamer); ok && !radio.Streaming() {
		return false
	}
	events := journal.Events()
	return events["sink.connections"] > 0 && events["source.connections"] > 0
}
