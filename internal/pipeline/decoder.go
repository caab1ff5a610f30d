package pipeline

import (
	"errors"
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/packed"
)

// snrStride is how many slots go by between measurements of an open loop's SNR.
const snrStride = 8

// decoder runs a code's receiving side and scores it. The code itself never
// sees the messages.
type decoder struct {
	*Link
	tally  *received
	extent extent
	limit  int64 // the blocks at which stop.errors was met, or zero
	// earlier counts the errors before this tally, when sim runs in pieces.
	earlier int64

	slots   framer
	shaper  shaper
	reached int64 // in TX's samples
	found   int64 // the slot after the latest that came
	emit    func([]complex64, int64) error
	block   codecs.Code
	groups  []group
	reply   func(x []complex64, at int64)

	// All of a cycle's blocks end in its last round. A slow decoder leaves them
	// in the queue, and a second set of groups takes the next cycle meanwhile.
	deferring bool
	queue     []int64

	truth   *messages // nil if this host lacks the message file
	writer  *messageWriter
	decoded []byte
	clean   []complex64
	symbols *[]complex64 // the scope's, or nil
	llr     []float32
}

type group struct {
	feedback.Decoder
	next int64 // the slot that continues its blocks
	late int64 // 1 + the last batch with late feedback
}

func (l *Link) newDecoder(s start, tally *received, reply func([]complex64, int64)) (d *decoder, err error) {
	d = &decoder{Link: l, tally: tally, extent: l.extent(s.message.Bytes), reply: reply}
	if s.limit > 0 {
		d.limit, d.extent.blocks = s.limit, s.limit
	}
	d.reached, d.shaper = tally.Samples+tally.Lost, l.newShaper()
	d.slots, d.emit = l.newFramer(l.delay, d.extent.payload, d.reached), d.openSlot
	d.decoded = make([]byte, packed.Size(int(l.slotBlocks)*l.blockBits))
	if l.design.Loop == nil {
		d.block = l.design.Block()
	} else {
		d.emit, d.deferring = d.loopSlot, s.patient && l.design.SlowDecoder
		groups := l.schedule.Groups
		if d.deferring {
			groups *= 2
		}
		for _, decoder := range l.design.Loop.NewDecoders(groups, int(l.slotBlocks)) {
			d.groups = append(d.groups, group{Decoder: decoder})
		}
	}
	if d.truth, err = l.openMessages(); err != nil || d.truth.id != s.message {
		_ = d.truth.close() // it was only read
		d.truth, tally.Unscored = nil, true
		if l.stop.Has("errors") {
			return nil, l.stop.Fail("errors", errors.New("RX cannot count errors without a copy of the message file"))
		}
		l.warn("RX has no copy of the message file, so it decodes but cannot count errors")
	}
	if len(l.sink.built.Files) == 0 {
		return d, nil
	}
	d.writer, err = l.newMessageWriter(s, (tally.Blocks+tally.BlocksLost)*int64(l.blockBits))
	return d, err
}

func (d *decoder) take(x []complex64, at, from, to int64, late bool) error {
	if late && d.groups != nil {
		batch, _, _ := d.schedule.At(from / d.slotSize)
		d.group(batch).late = batch + 1
	}
	d.reached = to
	err := d.slots.push(x, at, d.emit)
	if overdue := (to - d.delay) / d.slotSize; d.packets != nil && d.groups != nil && overdue > d.found {
		d.reply(nil, overdue*d.slotSize) // TX need not wait for a packet that the modem missed
	}
	d.countLost()
	return err
}

func (d *decoder) openSlot(x []complex64, slot int64) error {
	d.found = slot + 1
	keep(d.symbols, x)
	d.block.Decode(d.decoded, x)
	if adaptive, ok := d.block.(codecs.Adaptive); ok {
		if m, ok := adaptive.Estimates(); ok {
			d.tally.Estimate = NoiseEstimate{-10 * math.Log10(m.Quiet), -10 * math.Log10(m.Impulse), m.Probability}
		}
	}
	sent, err := d.score(slot, false, x)
	if sent != nil && slot%snrStride == 0 {
		d.clean = sized(d.clean, len(x))
		d.block.Encode(d.clean, sent)
		d.tally.Signal.measure(d.clean, false)
		dsp.AddScaled(dsp.Components(d.clean), dsp.Components(x), -1)
		d.tally.Noise.measure(d.clean, false)
	}
	d.checkErrors(slot)
	return err
}

func (d *decoder) loopSlot(x []complex64, slot int64) error {
	batch, _, round := d.schedule.At(slot)
	g := d.group(batch)
	d.found = slot + 1
	if round > 0 && g.next != slot { // an earlier round was lost, and the blocks with it
		d.reply(nil, (slot+1)*d.slotSize)
		return nil
	}
	for len(d.queue) > 0 && d.queue[0] <= batch-int64(len(d.groups)) {
		if err := d.work(); err != nil {
			return err
		}
	}
	g.next = slot + int64(d.schedule.Groups)
	keep(d.symbols, x)
	symbols := dsp.Components(x)
	dsp.Scale(symbols, symbols, math.Sqrt2)
	g.Receive(symbols, round)
	dsp.Scale(symbols, symbols, 1/math.Sqrt2)
	d.reply(d.shaper.shape(x, slot), slot*d.slotSize)
	if round < d.schedule.Rounds-1 {
		return nil
	}
	if d.queue = append(d.queue, batch); d.deferring {
		return nil
	}
	return d.work()
}

func (d *decoder) group(batch int64) *group { return &d.groups[batch%int64(len(d.groups))] }

// blocksIn returns how many of a batch's blocks count.
func (d *decoder) blocksIn(batch int64) int64 {
	return max(0, min(d.slotBlocks, d.extent.blocks-batch*d.slotBlocks))
}

// work decodes the batch that has waited longest, if there is one.
func (d *decoder) work() (err error) {
	if len(d.queue) == 0 {
		return nil
	}
	batch := d.queue[0]
	d.queue = d.queue[:copy(d.queue, d.queue[1:])]
	if g := d.group(batch); d.blocksIn(batch) > 0 {
		g.Decode(d.decoded)
		_, err = d.score(batch, g.late == batch+1, nil)
	}
	d.checkErrors(batch)
	d.countLost()
	return err
}

// countLost counts the blocks that are over and will never be decoded. Those
// behind a waiting batch are left for later, so that the blocks accounted for
// are always the first of the stream.
func (d *decoder) countLost() {
	over := d.blocksDue(max(d.reached, d.found*d.slotSize+d.delay), d.extent)
	if len(d.queue) > 0 {
		over = min(over, d.queue[0]*d.slotBlocks)
	}
	d.tally.BlocksLost = over - d.tally.Blocks
}

// score counts and writes a decoded batch, and returns the bits that were sent.
func (d *decoder) score(batch int64, late bool, x []complex64) (sent []byte, err error) {
	blocks := d.blocksIn(batch)
	if blocks == 0 {
		return nil, nil
	}
	at, bits := batch*d.slotBlocks*int64(d.blockBits), int(blocks)*d.blockBits
	var bitErrors, blockErrors int64
	if d.truth != nil {
		if sent, err = d.truth.read(at, int(d.slotBlocks)*d.blockBits); err != nil {
			return nil, err
		}
		bitErrors, blockErrors = packed.Errors(sent, d.decoded, bits, d.blockBits)
	}
	d.tally.add(received{Blocks: blocks, BitErrors: bitErrors, BlockErrors: blockErrors})
	if late {
		d.tally.add(received{LateBlocks: blocks, LateErrors: blockErrors})
	}
	if d.writer == nil {
		return sent, nil
	}
	if soft, ok := d.block.(codecs.Soft); ok && d.writer.soft {
		d.llr = sized(d.llr, int(d.slotBlocks)*d.blockBits)
		soft.Soft(d.llr, x, d.design.SoftNoise)
		return sent, d.writer.writeRatios(d.llr[:bits], at)
	}
	return sent, d.writer.writeBits(d.decoded, at, bits)
}

// checkErrors applies stop.errors at the end of a cycle, so that the count
// does not depend on how soon TX hears of it.
func (d *decoder) checkErrors(batch int64) {
	wanted := int64(d.stop.Float("errors"))
	if wanted > 0 && d.limit == 0 && (batch+1)%int64(d.schedule.Groups) == 0 && d.earlier+d.tally.BlockErrors >= wanted {
		d.extent.blocks = min(d.extent.blocks, (batch+1)*d.slotBlocks)
		d.limit = d.extent.blocks
	}
}

// lock returns what the modem last measured, or zeros.
func (d *decoder) lock() Lock {
	m, ok := d.slots.(*demodulator)
	if !ok || !(m.latest.Noise > 0) {
		return Lock{}
	}
	return Lock{-10 * math.Log10(m.latest.Noise), m.latest.Offset * d.rate, 1e6 * (m.latest.Clock - 1), d.packets.Overhead()}
}

func (d *decoder) close(failed bool) error {
	var err error
	for !failed && len(d.queue) > 0 {
		err = d.work()
		failed = err != nil
	}
	err = errors.Join(err, d.truth.close())
	switch {
	case d.writer == nil:
		return err
	case failed:
		d.writer.file.Abandon()
		return err
	}
	return errors.Join(err, d.writer.finish((d.tally.Blocks+d.tally.BlocksLost)*int64(d.blockBits)))
}
