package ends

import (
	"errors"
	"fmt"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// Transmitter makes the stream, slot by slot. It knows nothing of the channel
// but the feedback that it is given.
type Transmitter struct {
	// Sent is what it has counted. A caller may replace it between frames.
	Sent report.Sent
	// ClosesGap, unless it is nil, is asked whenever the source has lost samples. If it
	// says yes, they take up no indices, and counting them is up to the caller.
	ClosesGap func(samples int64) bool

	layout   *plan.Layout
	extent   plan.Extent
	position int64 // stream index of the next sample
	warn     func(string)

	reader  stages.Reader // nil with a code
	encoder *encoder      // nil without one
	chain   *chain.Chain
	dial    *chain.Chain  // nil unless the source is a radio
	buffers [][]complex64 // a slot for each antenna
	signal  [][]complex64 // the part of them that is in use
	tail    int64         // samples that the chains still hold when the source ends, unless they are pushed out

	cycle cyclePower
}

// NewTransmitter opens the source. The caller calls Open once it knows the run.
func NewTransmitter(p *plan.Plan, journal *report.Journal) (*Transmitter, error) {
	tx, err := chain.New(p.Chains.TX, p.Scenario, journal.Warn)
	if err != nil {
		return nil, err
	}
	t := &Transmitter{
		layout: &p.Layout,
		warn:   journal.Warn,
		chain:  tx,
		signal: make([][]complex64, p.Source.Antennas),
	}
	for range t.signal {
		t.buffers = append(t.buffers, make([]complex64, p.Layout.SlotSize))
	}
	if p.Source.Finite && p.Code == nil && p.Signal == nil {
		t.tail = p.Level.Tail - p.Layout.Delay
	}

	if p.Code != nil {
		t.encoder, err = newEncoder(p)
		if err != nil {
			return nil, err
		}
		if p.Design.Adapts != nil {
			tracker, err := tx.TrackWay(p.Chains.RX.Way, p.Scenario)
			if err != nil {
				return nil, errors.Join(err, t.encoder.messages.close())
			}
			t.encoder.tuner = &tuner{plan: p, tracker: tracker, warn: journal.Warn}
		}
		t.extent = p.Extent(t.encoder.messages.id.Bytes)
		return t, nil
	}

	t.reader, err = p.Source.Open(p.Session(journal), journal.Warn)
	if err != nil {
		return nil, err
	}
	t.reader, t.dial, err = withSourceDial(p, t.reader)
	if err != nil {
		return nil, err
	}
	t.extent = p.Extent(0)
	if length, known := t.reader.Length(); known {
		t.extent.Payload = min(t.extent.Payload, length)
	}
	return t, nil
}

// Open opens the tx chain, with the changes that control has made in the run so
// far. The feedback is expected from the present position on.
func (t *Transmitter) Open(session stages.Session, changes []chain.Change) error {
	if t.ClosedLoop() {
		t.encoder.returns.expectFrom(t.position)
	}
	if t.dial != nil {
		t.dial.Schedule(changes...)
	}
	t.chain.Schedule(changes...)
	return t.chain.Open(session)
}

// Close closes the source and the chain.
func (t *Transmitter) Close(failed bool) error {
	if t.encoder != nil {
		return errors.Join(t.chain.Close(failed), t.encoder.messages.close())
	}
	return errors.Join(t.chain.Close(failed), t.reader.Close())
}

// Chain returns the tx chain.
func (t *Transmitter) Chain() *chain.Chain { return t.chain }

// MessageFile identifies the file that a code sends, and is zero if there is none.
func (t *Transmitter) MessageFile() MessageFile {
	if t.encoder == nil {
		return MessageFile{}
	}
	return t.encoder.messages.id
}

// Extent returns where the stream ends, as far as that is known.
func (t *Transmitter) Extent() plan.Extent { return t.extent }

// End returns the index after the last sample. Zeros follow the payload, to push
// it through the chains' delay.
func (t *Transmitter) End() int64 { return t.extent.Payload + t.layout.Delay }

// Position returns the index of the next sample.
func (t *Transmitter) Position() int64 { return t.position }

// Slot returns the number of the next slot.
func (t *Transmitter) Slot() int64 { return t.position / t.layout.SlotSize }

// Finished tells whether the whole stream has been made.
func (t *Transmitter) Finished() bool { return t.position >= t.End() }

// MoveTo goes to a position without counting anything.
func (t *Transmitter) MoveTo(position int64) { t.position = position }

// SkipTo counts the samples up to a position as sent, without making them.
func (t *Transmitter) SkipTo(position int64) {
	position = max(t.position, min(position, t.End()))
	t.Sent.Samples += position - t.position
	t.position = position
}

// Next puts the next slot in f, valid until the next call. If the source has
// nothing yet or any more, the frame is a mark.
func (t *Transmitter) Next(f *transport.Frame) error {
	length := int(min(t.layout.SlotSize, t.End()-t.position))
	payload := int(max(0, min(int64(length), t.extent.Payload-t.position)))
	for _, buffer := range t.buffers {
		clear(buffer[payload:length])
	}

	var late bool
	var err error
	switch wanted := payload; {
	case payload == 0:
	case t.encoder != nil:
		late, err = t.encode(t.buffers[0][:length], payload)
	default:
		payload, err = t.read(wanted)
		if payload < wanted {
			length = payload
		}
	}
	if err != nil {
		return err
	}

	if err := t.emit(f, length, false); err != nil {
		return err
	}
	f.Late = late
	if payload > 0 && len(f.Samples) > 0 {
		t.measure(f, len(f.Samples)*payload/length)
	}
	t.position += int64(length)
	t.Sent.Samples += int64(length)
	return nil
}

// Mark makes f a frame without new samples. The end mark brings what the chain still holds.
func (t *Transmitter) Mark(f *transport.Frame, end bool) error {
	if end {
		t.warnOfCutTail()
	}
	return t.emit(f, 0, end)
}

// warnOfCutTail warns if the end of a recording stays in the chains. The few samples
// of a filter are not worth that, unless the recording is short.
func (t *Transmitter) warnOfCutTail() {
	const fewSamples, smallShare = 256, 0.01
	if t.Finished() && (t.tail > fewSamples || float64(t.tail) > smallShare*float64(t.position)) {
		t.warn(fmt.Sprintf("the last %d samples of the input are still in a delay or a filter when the output ends, "+
			"and are cut off; --set tail=true keeps them", min(t.tail, t.position)))
	}
}

// first returns the first n samples of each antenna's buffer.
func (t *Transmitter) first(n int) [][]complex64 {
	for i, buffer := range t.buffers {
		t.signal[i] = buffer[:n]
	}
	return t.signal
}

// read takes up to so many samples from the source, and notes where that loses samples or ends.
func (t *Transmitter) read(wanted int) (int, error) {
	n, err := stages.ReadAll(t.reader, t.first(wanted), t.position)
	if lost, ok := errors.AsType[stages.Lost](err); ok {
		if t.ClosesGap == nil || !t.ClosesGap(int64(lost)) {
			t.SkipTo(t.position + int64(lost))
		}
		return n, nil
	}
	if errors.Is(err, stages.ErrNotYet) {
		return n, nil
	}
	if n < wanted {
		t.extent.Payload = t.position + int64(n)
	}
	return n, err
}

// DropWaiting reads and drops what a live source has ready, and returns how many samples that was.
func (t *Transmitter) DropWaiting() (dropped int64, err error) {
	const most = 1 << 24 // a source may be faster than this loop
	slot := int(t.layout.SlotSize)
	for dropped < most {
		n, err := stages.ReadAll(t.reader, t.first(slot), t.position)
		lost, isLoss := errors.AsType[stages.Lost](err)
		dropped += int64(n) + int64(lost)
		if err != nil && !isLoss && !errors.Is(err, stages.ErrNotYet) {
			return dropped, err
		}
		if n < slot && !isLoss {
			break
		}
	}
	return dropped, nil
}

// encode fills x with the next slot of the code, of which so many samples are
// payload. It tells whether the slot had to go without its feedback.
func (t *Transmitter) encode(x []complex64, payload int) (late bool, err error) {
	var heard []float32
	if slot, needed := t.Awaits(); needed {
		heard = t.encoder.returns.of(slot)
		late = heard == nil
		t.Sent.Awaited++
		if late {
			t.Sent.Late++
		}
	}
	return late, t.encoder.encode(x, payload, t.Slot(), heard)
}

// emit puts n samples of the buffers, which are those from the present position,
// through the chain, into f.
func (t *Transmitter) emit(f *transport.Frame, n int, end bool) error {
	signal := t.first(n)
	*f = transport.Frame{
		Seq:     plan.CeilDiv(t.position, t.layout.SlotSize),
		Index:   t.position,
		End:     end,
		Samples: signal[0],
		More:    signal[1:],
		Times:   f.Times[:0],
	}
	err := t.chain.Carry(f)
	t.Sent.Clipped += t.chain.TakeClipped()
	return err
}

// measure adds a frame's first n samples to the transmit power, which is a mean over
// the antennas.
func (t *Transmitter) measure(f *transport.Frame, n int) {
	var slot report.Power
	x := f.Samples[:n]
	finite := slot.Measure(x)
	for _, further := range f.More {
		finite = slot.Measure(further[:n]) && finite
	}
	if !finite {
		t.warn("some samples are NaN or infinite; their frames are left out of tx_power")
	} else if t.ClosedLoop() {
		slot.MeasurePeak(x)
	}
	t.Sent.All.Add(slot)
	if !t.ClosedLoop() {
		t.Sent.Power.Add(slot)
		return
	}
	t.cycle.add(&t.Sent.Power, slot, t.position, t.layout)
}
