package lte

import "slices"

const (
	// warmUp is how many steps a pass takes in the window next to its own, to
	// find its starting metrics. Half as many cost up to 0.04 dB, and more gain little.
	warmUp = 16

	// puncturedWarmUp is the least that a heavily punctured block adds to that.
	// With few parity bits, the metrics take far longer to forget their start.
	puncturedWarmUp = 96

	// sureRatio is the posterior ratio from which a bit counts as settled. It is
	// four to eight times the block's typical ratio from the channel.
	sureRatio = 256

	// stretch is the most steps in one call of a pass. A kernel whose vectors are
	// half a row goes through them twice, and then finds them in the nearest cache.
	stretch = 48
)

// turboDecoder decodes as many blocks as fit a row, all their windows at once.
//
// Only the first window of a block knows the state in which it starts, and only
// the last how it ends. The others get their metrics from a short warm-up in
// their neighbours. That in turn starts from the metrics which the iteration
// before found there, so the cuts cost less with each iteration.
type turboDecoder struct {
	layout
	k, iterations int
	earlyStop     bool
	lanes         int  // those in use
	punctured     bool // whether the blocks in them are

	constituents       [2]constituent
	toNext, toPrevious shuffle
	start, finish      *metrics // allow only state 0 in a block's first or last window, and are zero in the others
	zeros, tails       []row
	bits               []byte // the decisions of one lane after another

	// These are in the order of the encoder whose turn it is.
	input                []row // the systematic ratios, and what the other decoder has learnt
	extrinsic, posterior []row
	alpha                []metrics
	beta, spare          *metrics
	margin               *row
}

// constituent is what the decoder keeps for one of the two encoders, in that encoder's order.
type constituent struct {
	systematic, parity  []row
	fromOther           shuffle  // from the other encoder's order
	end                 *metrics // beta before the tail in a block's last window, and zero in the others
	warmAlpha, warmBeta *metrics // where the warm-ups start
}

func newTurboDecoder(order []int32, iterations int) *turboDecoder {
	l := newLayout(len(order))
	rows := func() []row { return aligned[row](l.steps) }
	newMetrics := func() *metrics { return &aligned[metrics](1)[0] }
	d := &turboDecoder{
		layout: l, k: len(order), iterations: iterations, earlyStop: true,
		toNext: l.handOver(+1), toPrevious: l.handOver(-1), start: newMetrics(), finish: newMetrics(),
		zeros: rows(), tails: aligned[row](4 * tail), bits: make([]byte, rowLanes*l.steps),
		input: rows(), extrinsic: rows(), posterior: rows(),
		alpha: aligned[metrics](l.steps + 1), beta: newMetrics(), spare: newMetrics(),
		margin: &aligned[row](1)[0],
	}

	inverse := make([]int32, len(order))
	for i, place := range order {
		inverse[place] = int32(i)
	}
	for encoder, fromOther := range [...][]int32{inverse, order} {
		d.constituents[encoder] = constituent{
			systematic: rows(), parity: rows(), fromOther: l.permutation(fromOther),
			end: newMetrics(), warmAlpha: newMetrics(), warmBeta: newMetrics(),
		}
	}
	for block := range l.blocks {
		for state := 1; state < turboStates; state++ {
			d.start[state][l.lane(block, 0)] = unreachable
			d.finish[state][l.lane(block, l.windows-1)] = unreachable
		}
	}
	return d
}

// decode writes the messages of the blocks that were loaded. A block's bits are
// taken at the turn that settles it, though its lanes run on until all are settled.
func (d *turboDecoder) decode(message []byte, blocks int) {
	var done [rowLanes]bool
	turns, waiting := 2*d.iterations, blocks
	for turn := 0; turn < turns && waiting > 0; turn++ {
		encoder := turn % 2
		d.takeTurn(&d.constituents[encoder])

		isLast := turn == turns-1
		mayStop := d.earlyStop && turn > 0 // the first turn has no other decoder to agree with
		decided := false
		for block := range blocks {
			if done[block] || !isLast && (!mayStop || !d.settled(block)) {
				continue
			}
			if !decided {
				d.decide(encoder)
				decided = true
			}
			d.copyBits(message[block*d.k:][:d.k], block)
			done[block] = true
			waiting--
		}
	}
}

// load forgets the blocks before, takes in the first of llr, and returns how
// many. They are all punctured or all not, since they share their warm-up.
func (d *turboDecoder) load(llr []float32) (blocks int) {
	n := turboLength(d.k)
	var starts, tailStarts [rowLanes]int32
	var gains, tailGains [rowLanes]float32
	for block := range min(d.blocks, len(llr)/n) {
		gain, punctured := survey(llr[block*n:][:n])
		if block > 0 && punctured != d.punctured {
			break
		}
		d.punctured = punctured
		blocks++

		for window := range d.windows {
			lane := d.lane(block, window)
			starts[lane], gains[lane] = int32(block*n+window*d.steps), gain
		}
		last := d.lane(block, d.windows-1)
		tailStarts[last], tailGains[last] = int32(block*n), gain
	}
	d.lanes = quadLanes * int(quadsFor(blocks*d.windows)) // any spare ones get zeros
	d.loadTails(llr[3*d.k:], &tailStarts, &tailGains)

	first, second := &d.constituents[0], &d.constituents[1]
	quantize(first.systematic, llr, &starts, &gains, d.lanes)
	quantize(first.parity, llr[d.k:], &starts, &gains, d.lanes)
	quantize(second.parity, llr[2*d.k:], &starts, &gains, d.lanes)
	second.fromOther.add(second.systematic, d.zeros, first.systematic, d.lanes)

	clear(d.extrinsic)
	for _, c := range []*constituent{first, second} {
		*c.warmAlpha, *c.warmBeta = metrics{}, metrics{}
	}
	return blocks
}

// loadTails sets each encoder's beta at the end of the message, by a backward
// pass through its tail. A gain of zero leaves the other windows' lanes zero.
func (d *turboDecoder) loadTails(llr []float32, starts *[rowLanes]int32, gains *[rowLanes]float32) {
	quantize(d.tails, llr, starts, gains, d.lanes)
	for encoder, c := range &d.constituents {
		*c.end = *d.finish
		for step := tail - 1; step >= 0; step-- {
			pair := d.tails[2*(encoder*tail+step):]
			backward(c.end, pair[:1], pair[1:], d.lanes)
		}
	}
}

// takeTurn runs one encoder's decoder on the extrinsic ratios of the other, and replaces them.
func (d *turboDecoder) takeTurn(c *constituent) {
	c.fromOther.add(d.input, c.systematic, d.extrinsic, d.lanes)
	d.findEdges(c)

	for from := 0; from < d.steps; from += stretch {
		forward(d.alpha[from:], d.input[from:min(from+stretch, d.steps)], c.parity[from:], d.lanes)
	}
	*c.warmAlpha = d.alpha[d.steps-warmUp]

	for lane := range d.margin {
		d.margin[lane] = sureRatio // as high as matters
	}
	combineSteps := func(from, to int) {
		combine(d.extrinsic[from:], d.posterior[from:], d.margin, d.beta,
			d.alpha[from:], d.input[from:to], c.parity[from:], d.lanes)
	}
	for to := d.steps; to > warmUp; to -= stretch {
		combineSteps(max(to-stretch, warmUp), to)
	}
	*c.warmBeta = *d.beta
	combineSteps(0, warmUp)
}

// findEdges sets alpha at the start of each window, and beta at its end.
func (d *turboDecoder) findEdges(c *constituent) {
	if d.windows == 1 {
		d.alpha[0], *d.beta = *d.start, *c.end
		return
	}

	d.alpha[0], *d.beta = *c.warmAlpha, *c.warmBeta
	d.warm(c, warmUp)
	for taken := 0; d.punctured && taken < puncturedWarmUp; taken += d.steps {
		d.warm(c, d.steps)
	}
}

// warm takes alpha[0] through the last so many steps of each window, and beta
// through the first, and hands each to the window that it has come to.
func (d *turboDecoder) warm(c *constituent, steps int) {
	forward(d.alpha, d.input[d.steps-steps:], c.parity[d.steps-steps:], d.lanes)
	d.toNext.add(d.alpha[0][:], d.start[:], d.alpha[steps][:], d.lanes)

	backward(d.beta, d.input[:steps], c.parity, d.lanes)
	d.toPrevious.add(d.spare[:], c.end[:], d.beta[:], d.lanes)
	d.beta, d.spare = d.spare, d.beta
}

// settled reports whether the last turn was sure of every bit of a block, and agreed with its input.
func (d *turboDecoder) settled(block int) bool {
	return slices.Min(d.margin[block*d.windows:][:d.windows]) >= sureRatio
}

// decide fills d.bits from the posterior ratios of an encoder's turn. It may overwrite the input.
func (d *turboDecoder) decide(encoder int) {
	ratios := d.posterior
	if encoder == 1 {
		ratios = d.input
		d.constituents[0].fromOther.add(ratios, d.zeros, d.posterior, d.lanes)
	}
	signs(d.bits, ratios, d.lanes)
}

// copyBits writes a block's message from d.bits.
func (d *turboDecoder) copyBits(message []byte, block int) {
	for window := range d.windows {
		copy(message[window*d.steps:], d.bits[d.lane(block, window)*d.steps:][:d.steps])
	}
}
