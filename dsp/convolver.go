package dsp

import "github.com/iqloop/iqloop/internal/isa"

const (
	// headBlock is the length of the shortest blocks, within which the taps are applied directly.
	headBlock = leafSize
	// headZeros is the most samples in a vector, which a kernel may read from before such a block.
	headZeros = 8
	// mostParts is how many blocks the taps may span, before a level of longer ones is faster.
	mostParts = 16
)

// Convolver is a streaming filter for many taps. Like [FIR], it gives one sample for
// each that it takes, adds no delay of its own, and gives the same samples however
// the stream is cut.
//
// It cuts the stream into blocks of 64 samples, which nest in blocks of 512, and so on.
// What an input adds to an output of its own shortest block is computed directly.
// Every other input lies in a block that is complete before the output's own begins,
// and so is computed ahead, by transforms. That is the job of the level with the longest
// blocks that part the two, since a longer block costs less for each tap.
type Convolver struct {
	taps   []complex64 // the first headBlock
	levels []*level    // shortest blocks first
	top    *level      // that of the longest

	line   []complex64 // the inputs of the longest block
	ahead  []complex64 // what the levels have added to its outputs
	filled int         // how many of those inputs there are

	edge    []complex64 // zeros, and then room for the kernel's copy of a block's first vector
	partial []complex64 // the outputs of a shortest block, if a call takes only some
}

// NewConvolver returns a filter at rest, which keeps no reference to taps. It is
// faster than a FIR from about 150 taps on. No taps act as the single tap 0.
func NewConvolver(taps []complex64) *Convolver {
	c := &Convolver{taps: Aligned(headBlock), edge: Aligned(2 * headZeros), partial: Aligned(headBlock)}
	copy(c.taps, taps)

	block := headBlock
	for ; block == headBlock || len(taps) > mostParts*block; block *= radix {
		c.levels = append(c.levels, newLevel(taps, block, radix-1, radix))
	}
	reach := max(1, len(taps)-1)
	c.top = newLevel(taps, block, (reach+block-1)/block, 2)
	c.line = Aligned(block)
	c.ahead = Aligned(block)
	return c
}

// Process filters the next len(src) samples into dst. It panics if dst is
// shorter than src.
func (c *Convolver) Process(dst, src []complex64) {
	needLength("Convolver.Process's dst", len(dst), len(src))
	const piece = radix * headBlock
	for len(src) > 0 {
		from := c.filled
		n := copy(c.line[from:from-from%piece+piece], src)
		c.filled += n

		for _, l := range c.levels {
			start := from - from%(radix*l.block)
			l.advanceWithin(c.ahead[start:], c.line[start:], from-start, c.filled-start)
		}
		c.finish(dst[:n], from)
		dst, src = dst[n:], src[n:]

		if c.filled == len(c.line) {
			clear(c.ahead)
			c.top.advanceAll(c.ahead, c.line)
			c.filled = 0
		}
	}
}

// finish fills dst with the outputs from a position in the line on. It computes those of
// whole blocks. The ones whose inputs have yet to come mean nothing, and are dropped.
func (c *Convolver) finish(dst []complex64, from int) {
	for start := from - from%headBlock; len(dst) > 0; start += headBlock {
		skip := max(0, from-start)
		n := min(len(dst), headBlock-skip)
		outputs := c.partial
		if n == headBlock {
			outputs = dst[:n]
		}

		x, ahead := c.line[start:][:headBlock], c.ahead[start:][:headBlock]
		if isa.Vector() {
			headKernel(outputs, ahead, x, c.taps, c.edge)
		} else {
			headGo(outputs, ahead, x, c.taps)
		}
		if n < headBlock {
			copy(dst[:n], outputs[skip:])
		}
		dst = dst[n:]
	}
}

func headGo(dst, ahead, x, taps []complex64) {
	for i := range dst {
		sum := ahead[i]
		for j, tap := range taps[:i+1] {
			sum += multiply(tap, x[i-j])
		}
		dst[i] = sum
	}
}
