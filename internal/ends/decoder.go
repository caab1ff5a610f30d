package ends

import (
	"errors"
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/modem"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/packed"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// snrStride is how many slots go by between measurements of an open loop's SNR.
const snrStride = 8

// decoder runs a code's receiving side. The code never sees the messages: only
// the judge does.
type decoder struct {
	layout   *plan.Layout
	counts   *report.Received
	framer   framer
	judge    *judge
	listener *listener
	symbols  *Tap
	brake    brake

	reached int64  // how far the stream has come, in TX's samples
	found   int64  // the slot after the latest that came
	decoded []byte // a batch's message bits

	// An open loop has these.
	block    codecs.Code
	told     codecs.Mixture // the noise that it decodes for
	received []complex64    // a copy of a slot, which the decoder may change
	clean    []complex64
	ratios   []float32

	// A closed loop has these. All of a cycle's blocks end in its last round. A slow
	// decoder leaves those batches in the queue, so that feedback never waits for
	// it, and a second set of groups takes the next cycle meanwhile.
	groups    []group
	shaper    shaper
	reply     Reply
	tuner     *tuner // nil unless the code adapts
	cycle     cyclePower
	deferring bool
	queue     []int64
}

// group is the receiving side of the blocks that share a slot.
type group struct {
	feedback.Decoder
	next int64 // the slot that continues its blocks
	late int64 // 1 + the last batch that TX encoded without its feedback
}

func newDecoder(p *plan.Plan, s Start, r *Receiver, reply Reply) (*decoder, error) {
	var block codecs.Code
	if p.Design.Loop == nil {
		block = p.Design.Block()
	}
	listener, err := newListener(p, r.chain, s, block)
	if err != nil {
		return nil, err
	}
	counts := &r.Received
	judge, err := newJudge(p, s, counts)
	if err != nil {
		return nil, err
	}
	layout := &p.Layout
	d := &decoder{
		layout:   layout,
		counts:   counts,
		judge:    judge,
		listener: listener,
		symbols:  r.symbols,
		brake:    brake{pause: s.Pause},
		reached:  counts.Position(),
		decoded:  make([]byte, packed.Size(int(layout.SlotBlocks)*layout.BlockBits)),
	}
	expected := stream{delay: layout.Delay, payload: judge.extent.Payload, from: d.reached}

	if p.Design.Loop == nil {
		d.block = block
		if slow, ok := block.(codecs.Interruptible); ok {
			slow.StopWhen(d.brake.applied)
		}
		d.told = p.Conditions.Mixture()
		d.framer = newFramer(layout, expected, d.takeOpenSlot)
		return d, nil
	}

	d.shaper = newShaper(layout)
	d.reply = reply
	if p.Design.Adapts != nil {
		d.tuner = &tuner{plan: p, tracker: listener.tracker, warn: s.Journal.Warn}
	}
	d.deferring = s.Patient && p.Design.SlowDecoder
	groups := layout.Schedule.Groups
	if d.deferring {
		groups *= 2
	}
	for _, side := range p.Design.Loop.NewDecoders(groups, int(layout.SlotBlocks)) {
		if slow, ok := side.(codecs.Interruptible); ok {
			slow.StopWhen(d.brake.applied)
		}
		d.groups = append(d.groups, group{Decoder: side})
	}
	d.framer = newFramer(layout, expected, d.takeLoopSlot)
	return d, nil
}

// restart prepares for a stream that goes on from anywhere.
func (d *decoder) restart() {
	d.found = 0
	d.judge.restart()
}

// noteLate notes that TX encoded the slot at an index without its feedback.
func (d *decoder) noteLate(index int64) {
	if d.groups != nil {
		batch, _, _ := d.layout.Schedule.At(index / d.layout.SlotSize)
		d.group(batch).late = batch + 1
	}
}

// take decodes the samples from index at, which bring the stream to reached in TX's samples.
func (d *decoder) take(x []complex64, at, reached int64) error {
	d.reached = reached
	err := d.framer.push(x, at)

	// TX need not wait for the feedback of a packet that the modem has missed.
	overdue := (reached - d.layout.Delay) / d.layout.SlotSize
	if d.layout.Packets != nil && d.groups != nil && overdue > d.found {
		d.reply(nil, overdue*d.layout.SlotSize)
	}
	d.countLost()
	return err
}

// takeOpenSlot decodes a slot of a block code, which is a whole batch.
func (d *decoder) takeOpenSlot(x []complex64, slot int64) error {
	d.found = slot + 1
	packet, _ := d.latestPacket()
	heard, err := d.listener.hear(x, slot*d.layout.SlotSize, packet.Noise)
	if err != nil {
		return err
	}
	d.symbols.Keep(x)
	d.decode(x, heard)
	if d.brake.err != nil {
		return d.brake.err
	}
	d.noteEstimates()

	sent, err := d.judge.score(d.decoded, slot, false)
	if err != nil {
		return err
	}
	if err := d.writeOpenSlot(x, slot, heard); err != nil {
		return err
	}
	if sent != nil && slot%snrStride == 0 {
		d.measureSNR(x, sent)
	}
	d.judge.checkErrors(slot)
	return nil
}

// decode leaves x as it is.
func (d *decoder) decode(x []complex64, heard hearing) {
	if aware, ok := d.block.(codecs.NoiseAware); ok && heard.noise != d.told {
		aware.SetNoise(heard.noise)
		d.told = heard.noise
	}
	weighing, ok := d.block.(codecs.Weighing)
	if !ok || heard.weights == nil {
		d.block.Decode(d.decoded, x)
		return
	}
	d.received = append(d.received[:0], x...)
	weighing.DecodeWeighted(d.decoded, d.received, heard.weights)
}

func (d *decoder) writeOpenSlot(x []complex64, slot int64, heard hearing) error {
	soft, ok := d.block.(codecs.Soft)
	if !ok || !d.judge.wantsRatios() {
		return d.judge.writeBits(d.decoded, slot)
	}
	d.ratios = sized(d.ratios, int(d.layout.SlotBlocks)*d.layout.BlockBits)
	noise := heard.noise.Quiet + heard.noise.Probability*(heard.noise.Impulse-heard.noise.Quiet)
	if heard.noise == d.told {
		noise = d.listener.plan.Design.SoftNoise
	}
	if heard.weights == nil {
		soft.Soft(d.ratios, x, noise)
		return d.judge.writeRatios(d.ratios, slot)
	}

	// Each shape has its own noise, which is that of its first sample.
	shape := soft.Shape()
	for i := range len(x) / shape.Samples {
		first := i * shape.Samples
		own := noise / max(float64(heard.weights[first]), math.SmallestNonzeroFloat32)
		soft.Soft(d.ratios[i*shape.Blocks*shape.Bits:], x[first:first+shape.Samples], own)
	}
	return d.judge.writeRatios(d.ratios, slot)
}

// noteEstimates reports what a decoder that estimates the noise has made of it.
func (d *decoder) noteEstimates() {
	adaptive, ok := d.block.(codecs.Adaptive)
	if !ok {
		return
	}
	if mixture, ok := adaptive.Estimates(); ok {
		d.counts.Estimate = report.NoiseEstimate{
			SNRdB:        -10 * math.Log10(mixture.Quiet),
			ImpulseSNRdB: -10 * math.Log10(mixture.Impulse),
			Probability:  mixture.Probability,
		}
	}
}

// measureSNR encodes the message again, and takes what else came as noise.
func (d *decoder) measureSNR(x []complex64, sent []byte) {
	d.clean = sized(d.clean, len(x))
	d.block.Encode(d.clean, sent)
	d.listener.compare(d.clean, x)
	d.counts.Signal.Measure(d.clean)
	dsp.AddScaled(dsp.Components(d.clean), dsp.Components(x), -1)
	d.counts.Noise.Measure(d.clean)
}

// takeLoopSlot gives one round to its group, and sends the feedback.
func (d *decoder) takeLoopSlot(x []complex64, slot int64) error {
	schedule, slotSize := d.layout.Schedule, d.layout.SlotSize
	batch, _, round := schedule.At(slot)
	g := d.group(batch)
	d.found = slot + 1
	if round > 0 && g.next != slot { // an earlier round was lost, and the blocks with it
		d.reply(nil, (slot+1)*slotSize)
		return nil
	}

	// The group may still hold an earlier batch that waits to be decoded.
	for len(d.queue) > 0 && d.queue[0] <= batch-int64(len(d.groups)) {
		if err := d.work(); err != nil {
			return err
		}
	}
	g.next = slot + int64(schedule.Groups)
	if round == 0 {
		if err := d.tune(g, slot); err != nil {
			return err
		}
	}
	if _, err := d.listener.hear(x, slot*slotSize, 0); err != nil {
		return err
	}
	d.symbols.Keep(x)

	// Receive replaces the symbols with their feedback.
	values := dsp.Components(x)
	dsp.Scale(values, values, math.Sqrt2)
	g.Receive(values, round)
	dsp.Scale(values, values, 1/math.Sqrt2)
	d.sendBack(d.shaper.shape(x, slot), slot*slotSize)

	if round < schedule.Rounds-1 {
		return nil
	}
	d.queue = append(d.queue, batch)
	if d.deferring {
		return nil
	}
	return d.work()
}

// tune tells a group the SNR of the blocks that begin with a slot. The tuner shares
// the listener's tracker, so the listener takes any change first.
func (d *decoder) tune(g *group, slot int64) error {
	if err := d.listener.advance(slot * d.layout.SlotSize); err != nil {
		return err
	}
	tunable, _ := g.Decoder.(feedback.Tunable)
	return d.tuner.tune(tunable, slot)
}

// sendBack measures a slot's feedback, and sends it.
func (d *decoder) sendBack(x []complex64, at int64) {
	var slot report.Power
	if slot.Measure(x) {
		slot.MeasurePeak(x)
	}
	d.counts.AllFeedback.Add(slot)
	d.cycle.add(&d.counts.Feedback, slot, at, d.layout)
	d.reply(x, at)
}

func (d *decoder) group(batch int64) *group { return &d.groups[batch%int64(len(d.groups))] }

// work decodes the batch at the head of the queue.
func (d *decoder) work() error {
	batch := d.queue[0]
	d.queue = append(d.queue[:0], d.queue[1:]...)

	if d.judge.blocksIn(batch) > 0 {
		g := d.group(batch)
		g.Decode(d.decoded)
		if d.brake.err != nil {
			d.queue = d.queue[:0]
			d.countLost()
			return d.brake.err
		}
		if _, err := d.judge.score(d.decoded, batch, g.late == batch+1); err != nil {
			return err
		}
		if err := d.judge.writeBits(d.decoded, batch); err != nil {
			return err
		}
	}
	d.judge.checkErrors(batch)
	d.countLost()
	return nil
}

// countLost counts the blocks that are over and will never be decoded. Those
// behind a waiting batch are left for later, so that the blocks accounted for
// are always the first of the stream.
func (d *decoder) countLost() {
	position := max(d.reached, d.found*d.layout.SlotSize+d.layout.Delay)
	over := d.layout.BlocksDue(position, d.judge.extent)
	if len(d.queue) > 0 {
		over = min(over, d.queue[0]*d.layout.SlotBlocks)
	}
	d.counts.BlocksLost = over - d.counts.Blocks
}

// latestPacket returns the last packet that the modem found, if there is one.
func (d *decoder) latestPacket() (modem.Packet, bool) {
	packets, ok := d.framer.(*demodulator)
	if !ok {
		return modem.Packet{}, false
	}
	return packets.latest, packets.latest.Noise > 0
}

func (d *decoder) close(failed bool) error {
	for !failed && len(d.queue) > 0 {
		if err := d.work(); err != nil && d.brake.err == nil {
			return errors.Join(err, d.judge.close(true))
		}
	}
	return d.judge.close(failed)
}
