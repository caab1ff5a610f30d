package ends

import (
	"errors"
	"math"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// Reply sends feedback whose first sample has index at. Without samples it is a
// mark, which tells TX that no feedback before that index is still to come.
type Reply func(x []complex64, at int64)

// Scored is told of a decoded batch, of which so many blocks count. It gets the packed
// bits that were sent and those that were decoded, and may not keep them.
type Scored func(batch int64, blocks int, sent, decoded []byte)

// Receiver accounts for every sample, and hands those that came to the sink or
// to the code.
type Receiver struct {
	// Received is what it has counted. A caller may replace it between frames.
	Received report.Received

	position   int64   // the index of TX's that is expected next
	rate       float64 // at TX
	realSignal bool    // the sink gets the signal that a code has carried

	chain   *chain.Chain
	dial    *chain.Chain  // nil unless the sink is a radio
	decoder *decoder      // nil without a code
	writer  stages.Writer // nil with one, or if the sink discards
	scorer  *scorer       // nil unless RX can compare samples with the source
	symbols *Tap
}

// NewReceiver opens the rx chain and the sink. A closed loop calls reply with each
// slot's feedback. The symbols that the code or the sink is given also go to the
// tap, which may be nil.
func NewReceiver(p *plan.Plan, s Start, reply Reply, symbols *Tap) (*Receiver, error) {
	rx, err := OpenChain(p, p.Chains.RX, s)
	if err != nil {
		return nil, err
	}
	r := &Receiver{
		Received:   s.Received,
		position:   s.Received.Position(),
		rate:       p.Rate,
		realSignal: p.Signal != nil,
		chain:      rx,
		symbols:    symbols,
	}

	if p.Code != nil {
		r.decoder, err = newDecoder(p, s, r, reply)
	} else if !p.Sink.Discards {
		r.writer, r.dial, err = openSink(p, s)
	}
	if err != nil {
		return nil, errors.Join(err, rx.Close(true))
	}
	if p.Scored() {
		r.scorer, err = newScorer(p, s, r)
		if err != nil {
			return nil, errors.Join(err, r.Close(true))
		}
	}
	return r, nil
}

func openSink(p *plan.Plan, s Start) (stages.Writer, *chain.Chain, error) {
	session := s.Session(p)
	session.Rate *= p.Chains.RX.Ratio
	writer, err := p.Sink.Open(session, s.Journal.Warn)
	if err != nil {
		return nil, nil, err
	}
	return withSinkDial(p, s, writer)
}

// Chain returns the rx chain.
func (r *Receiver) Chain() *chain.Chain { return r.chain }

// OnScore has scored called for each batch whose errors are counted. The link must have a code.
func (r *Receiver) OnScore(scored Scored) { r.decoder.judge.scored = scored }

// Position returns the index of TX's that is expected next.
func (r *Receiver) Position() int64 { return r.position }

// MoveTo goes to a position without counting anything as lost. From there on it
// ignores stop.errors, until CountFrom is called.
func (r *Receiver) MoveTo(position int64) {
	r.position = position
	if r.decoder != nil {
		r.decoder.restart()
	}
}

// CountFrom clears the counts, as if so many block errors had come before them.
func (r *Receiver) CountFrom(earlierErrors int64) {
	r.Received = report.Received{}
	if r.decoder != nil {
		r.decoder.judge.earlierErrors = earlierErrors
	}
}

// Take consumes a frame whose span is not before Position.
func (r *Receiver) Take(f *transport.Frame) error {
	from, to := f.Span()
	r.Received.Lost += from - r.position
	r.Received.Samples += to - from
	r.position = to

	x, at, err := r.chain.ProcessFrame(f)
	r.Received.Clipped += r.chain.TakeClipped()
	if err != nil {
		return err
	}
	if r.decoder == nil {
		return r.deliver(x, at, f.End)
	}

	if f.Late {
		r.decoder.noteLate(from)
	}
	err = r.decoder.take(x[0], at, to)
	if packet, ok := r.decoder.latestPacket(); ok {
		r.Received.Lock = report.Lock{
			SNRdB:    -10 * math.Log10(packet.Noise),
			OffsetHz: packet.Offset * r.rate,
			ClockPPM: 1e6 * (packet.Clock - 1),
			Overhead: r.decoder.layout.Packets.Overhead(),
		}
	}
	return err
}

// deliver gives the samples of each antenna to the scorer and the sink.
func (r *Receiver) deliver(x [][]complex64, at int64, end bool) error {
	if r.realSignal { // its last block is padded
		x[0] = x[0][:max(0, min(int64(len(x[0])), r.position-at))]
	} else {
		r.symbols.Keep(x[0])
	}
	if r.scorer != nil {
		if err := r.scorer.take(x, at); err != nil {
			return err
		}
	}
	if r.writer == nil {
		return nil
	}

	clipped, err := stages.WriteAll(r.writer, x, at)
	r.Received.Clipped += int64(clipped)
	if err == nil && end && r.realSignal {
		_, err = r.writer.Write(nil, r.position) // zeros for the last frames, if they were lost
	}
	return err
}

// Limit returns the blocks at which stop.errors was met, or zero.
func (r *Receiver) Limit() int64 {
	if r.decoder == nil {
		return 0
	}
	return r.decoder.judge.limit
}

// Busy tells whether whole blocks are waiting to be decoded.
func (r *Receiver) Busy() bool { return r.decoder != nil && len(r.decoder.queue) > 0 }

// Work decodes the batch that has waited longest, if the receiver is Busy.
func (r *Receiver) Work() error {
	if !r.Busy() {
		return nil
	}
	return r.decoder.work()
}

// Close decodes what still waits and finishes the files, or sets them aside if the run failed.
func (r *Receiver) Close(failed bool) error {
	err := errors.Join(r.chain.Close(failed), r.scorer.close())
	switch {
	case r.decoder != nil:
		return errors.Join(err, r.decoder.close(failed))
	case r.writer != nil:
		return errors.Join(err, r.writer.Close(failed))
	}
	return err
}
