package sim

import (
	"context"
	"errors"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/transport"
)

// link is the three roles wired together in memory. Each frame goes all the way
// to RX, and its feedback all the way back, before the next is made.
type link struct {
	tx            *ends.Transmitter
	rx            *ends.Receiver
	forward, back *chain.Chain
	wire          transport.Wire // rounds samples as each hop over NATS would
	journal       *report.Journal
	sampler       *sampler // nil without importance sampling

	toRX, toTX func(*transport.Frame) error // the methods, bound once

	frame, feedback transport.Frame
	fedBack         int64 // the index that the feedback has reached
	backError       error // from the feedback chain
}

func openLink(ctx context.Context, p *plan.Plan, journal *report.Journal) (*link, error) {
	tx, err := ends.NewTransmitter(p, journal)
	if err != nil {
		return nil, err
	}
	l := &link{tx: tx, wire: transport.Wire{Format: p.Wire}, journal: journal}
	l.toRX, l.toTX = l.arriveAtRX, l.arriveAtTX
	start := ends.Start{Journal: journal, Run: ends.NewRunID(), Pause: ctx.Err, Message: tx.MessageFile()}
	if err := l.open(p, start); err != nil {
		return nil, errors.Join(err, tx.Close(true), l.forward.Close(true), l.back.Close(true))
	}
	if p.Importance != nil {
		l.sampler = newSampler(p)
		l.sampler.attach(l)
	}
	return l, nil
}

func (l *link) open(p *plan.Plan, start ends.Start) (err error) {
	if err := l.tx.Open(start.Session(p), nil); err != nil {
		return err
	}
	l.forward, err = ends.OpenChain(p, p.Chains.Channel, start)
	if err != nil {
		return err
	}
	l.back, err = ends.OpenChain(p, p.Chains.Feedback, start)
	if err != nil {
		return err
	}
	l.rx, err = ends.NewReceiver(p, start, l.reply, nil)
	return err
}

func (l *link) counts() report.Counts { return report.Counts{Sent: l.tx.Sent, Received: l.rx.Received} }

func (l *link) over() bool { return l.tx.Finished() || l.rx.Limit() > 0 }

// cross takes a frame over one hop, through a chain, and over the next hop.
// Arrive gets what comes out, in the parts in which it would be sent.
func (l *link) cross(c *chain.Chain, f *transport.Frame, arrive func(*transport.Frame) error) error {
	if !ends.Fits(f) {
		return ends.InParts(f, func(part *transport.Frame) error { return l.cross(c, part, arrive) })
	}
	round(&l.wire, f)
	if err := c.Carry(f); err != nil {
		return err
	}
	return ends.InParts(f, arrive)
}

// round gives the samples of all antennas the rounding of one hop.
func round(wire *transport.Wire, f *transport.Frame) {
	wire.Round(f.Samples)
	for _, further := range f.More {
		wire.Round(further)
	}
}

func (l *link) arriveAtRX(f *transport.Frame) error {
	round(&l.wire, f)
	return l.rx.Take(f)
}

func (l *link) arriveAtTX(f *transport.Frame) error {
	round(&l.wire, f)
	l.tx.Hear(f)
	return nil
}

// deliver takes the frame in hand from TX to RX.
func (l *link) deliver() error {
	l.sampler.measure(forward, l.frame.Samples, l.frame.Index)
	if err := l.cross(l.forward, &l.frame, l.toRX); err != nil {
		return err
	}
	return l.backError
}

// reply takes feedback from RX to TX.
func (l *link) reply(x []complex64, at int64) {
	if at < l.fedBack {
		return
	}
	l.fedBack = at + int64(len(x))
	l.sampler.measure(backward, x, at)
	l.feedback = transport.Frame{Index: at, Samples: x}
	if err := l.cross(l.back, &l.feedback, l.toTX); err != nil {
		l.backError = err
	}
}

// runTo steps up to a slot, or to the end of the run.
func (l *link) runTo(ctx context.Context, slot int64) error {
	for l.tx.Slot() < slot && !l.over() && ctx.Err() == nil {
		if err := l.tx.Next(&l.frame); err != nil {
			return err
		}
		if err := l.deliver(); err != nil {
			return unlessStopped(ctx, err)
		}
	}
	if l.over() { // of several cores, only this one has the readings of the end
		l.noteReadings()
	}
	return nil
}

func (l *link) noteReadings() {
	for _, c := range []*chain.Chain{l.tx.Chain(), l.forward, l.rx.Chain(), l.back} {
		c.NoteReadings(l.journal.Note)
	}
}

// unlessStopped drops the error of a sink or a decoder that has stopped because ctx has ended.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// finish sends the end mark, unless the run has failed with err, and closes the files.
func (l *link) finish(err error) error {
	if err == nil {
		err = l.tx.Mark(&l.frame, true)
	}
	if err == nil {
		err = l.deliver()
	}
	l.rx.Received.Clipped += l.forward.TakeClipped() + l.back.TakeClipped()
	if errors.Is(err, context.Canceled) { // while a sink was waiting
		err = nil
	}
	return errors.Join(err, l.close(err != nil))
}

func (l *link) close(failed bool) error {
	return errors.Join(l.tx.Close(failed), l.forward.Close(failed), l.back.Close(failed), l.rx.Close(failed))
}
