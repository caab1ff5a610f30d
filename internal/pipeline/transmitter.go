package pipeline

import (
	"errors"
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// transmitter makes the stream, slot by slot. It knows nothing of the channel
// but the feedback that it is given.
type transmitter struct {
	*Link
	extent   extent
	position int64 // stream index of the next sample
	tally    sent
	pending  power // of the cycle under way
	measured int64 // slots in it

	chain    *chain
	reader   stages.Reader
	messages *messages
	block    codecs.Code
	encoders []feedback.Encoder
	buffer   []complex64

	shaper shaper

	returns  framer
	returned int64       // how far the feedback has come, in RX's samples
	answered int64       // the slot after the latest whose feedback came
	heard    []heardSlot // slot s is at s % len
	keep     func([]complex64, int64) error
}

type heardSlot struct {
	slot    int64
	symbols []float32
}

// newTransmitter opens the source. The caller opens the chain once it knows the run.
func (l *Link) newTransmitter() (t *transmitter, err error) {
	t = &transmitter{Link: l, extent: l.extent(0), buffer: make([]complex64, l.slotSize), shaper: l.newShaper()}
	if t.chain, err = l.newChain("tx"); err != nil {
		return nil, err
	}
	if l.code == nil {
		if t.reader, err = l.source.built.Open(l.session(start{}, 1)); err != nil {
			return nil, l.source.values.Fail("path", err)
		}
		if length, known := t.reader.Length(); known {
			t.extent.payload = min(t.extent.payload, length)
		}
		return t, nil
	}
	if t.messages, err = l.openMessages(); err != nil {
		return nil, err
	}
	t.extent = l.extent(t.messages.id.Bytes)
	if l.design.Loop == nil {
		t.block = l.design.Block()
		return t, nil
	}
	t.encoders = l.design.Loop.NewEncoders(l.schedule.Groups, int(l.slotBlocks))
	t.returns = l.newFramer(l.backDelay, forever, 0)
	t.heard = make([]heardSlot, l.schedule.Groups*min(l.design.Loop.Shape().Delay+1, l.schedule.Rounds))
	t.keep = func(x []complex64, slot int64) error {
		h := &t.heard[slot%int64(len(t.heard))]
		t.answered, h.slot, h.symbols = slot+1, slot, sized(h.symbols, 2*len(x))
		dsp.Scale(h.symbols, dsp.Components(x), math.Sqrt2)
		return nil
	}
	return t, nil
}

func (t *transmitter) close(failed bool) error {
	if t.reader != nil {
		return errors.Join(t.chain.close(failed), t.reader.Close())
	}
	return errors.Join(t.chain.close(failed), t.messages.close())
}

func (t *transmitter) slot() int64 { return t.position / t.slotSize }

func (t *transmitter) finished() bool { return t.position >= t.extent.payload+t.delay }

// awaits returns the slot whose feedback the next slot uses, if any.
func (t *transmitter) awaits() (slot int64, ok bool) {
	if t.encoders == nil || t.position >= t.extent.payload {
		return 0, false
	}
	_, _, round := t.schedule.At(t.slot())
	back := t.design.Loop.Shape().Delay + 1
	return t.slot() - int64(back*t.schedule.Groups), round >= back
}

// feedbackOf returns a slot's feedback, or nil if it has not come.
func (t *transmitter) feedbackOf(slot int64) []float32 {
	if h := t.heard[slot%int64(len(t.heard))]; h.slot == slot {
		return h.symbols
	}
	return nil
}

// hear takes a frame of the feedback stream.
func (t *transmitter) hear(f *transport.Frame) {
	_, t.returned = f.Span()
	_ = t.returns.push(f.Samples, f.Index, t.keep) // keep cannot fail
}

// settled tells whether a slot's feedback has come or never will.
func (t *transmitter) settled(slot int64) bool {
	return t.answered > slot || t.returned >= (slot+1)*t.slotSize+t.backDelay
}

// next puts the next slot in f, valid until the next call. If the source has
// nothing yet or any more, the frame is a mark.
func (t *transmitter) next(f *transport.Frame) (err error) {
	x, late := t.buffer[:min(t.slotSize, t.extent.payload+t.delay-t.position)], false
	payload := int(max(0, min(int64(len(x)), t.extent.payload-t.position)))
	clear(x[payload:])
	switch {
	case payload == 0:
	case t.reader != nil:
		payload, err = t.reader.Read(x, t.position)
		if lost, ok := errors.AsType[stages.Lost](err); ok {
			t.skipTo(t.position + int64(lost))
			err = nil
		} else if errors.Is(err, stages.ErrNotYet) {
			err = nil
		} else if payload < len(x) {
			t.extent.payload = t.position + int64(payload)
		}
		x = x[:payload]
	default:
		symbols := x[:min(int64(payload), t.slotSymbols)]
		late, err = t.encode(symbols)
		copy(x, t.shaper.shape(symbols, t.slot()))
	}
	if err != nil {
		return err
	}
	if err := t.emit(f, x, false); err != nil {
		return err
	}
	if f.Late = late; payload > 0 && len(f.Samples) > 0 {
		t.measure(f.Samples[:len(f.Samples)*payload/len(x)])
	}
	t.position, t.tally.Samples = t.position+int64(len(x)), t.tally.Samples+int64(len(x))
	return nil
}

// emit puts the samples from the present position through the chain, into f.
// Without samples it makes a mark, which at the end brings the chain's tail.
func (t *transmitter) emit(f *transport.Frame, x []complex64, end bool) error {
	*f = transport.Frame{Seq: ceilDiv(t.position, t.slotSize), Index: t.position, End: end, Samples: x, Times: f.Times[:0]}
	err := t.chain.carry(f)
	t.tally.Clipped, t.chain.clipped = t.tally.Clipped+t.chain.clipped, 0
	return err
}

func (t *transmitter) measure(x []complex64) {
	var p power
	if !p.measure(x, t.encoders != nil) {
		t.warn("some samples are NaN or infinite; their frames are left out of tx_power")
	}
	if t.position%t.grain == 0 {
		t.pending, t.measured = power{}, 0
	}
	t.measured++
	t.tally.All.add(p)
	if t.pending.add(p); t.encoders == nil || t.measured == t.schedule.Cycle() {
		t.tally.Power.add(t.pending)
		t.pending = power{}
	}
}

// skipTo counts the samples up to a position as sent, without making them.
func (t *transmitter) skipTo(position int64) {
	position = max(t.position, min(position, t.extent.payload+t.delay))
	t.position, t.tally.Samples = position, t.tally.Samples+position-t.position
}

func (t *transmitter) encode(x []complex64) (late bool, err error) {
	batch, group, round := t.schedule.At(t.slot())
	var message []byte
	if round == 0 {
		bits := t.slotBlocks * int64(t.blockBits)
		if message, err = t.messages.read(batch*bits, int(bits)); err != nil {
			return false, err
		}
	}
	if t.block != nil {
		t.block.Encode(x, message)
		return false, nil
	}
	if round == 0 {
		t.encoders[group].Start(message)
	}
	var heard []float32
	if slot, ok := t.awaits(); ok {
		t.tally.Awaited++
		if heard = t.feedbackOf(slot); heard == nil {
			t.tally.Late++
			late = true
		}
	}
	symbols := dsp.Components(x)
	t.encoders[group].Encode(symbols, round, heard)
	dsp.Scale(symbols, symbols, 1/math.Sqrt2)
	return late, nil
}
