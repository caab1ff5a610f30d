package lte

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// A float32 has its octave in the eight bits above the mantissa. The lowest is
// for zero and what is nearly zero, and the highest for infinity and NaN.
const (
	mantissaBits = 23
	octaveOfOne  = 127
	topOctave    = 254 // of the finite numbers
)

// groupRows is how many rows the kernels of this file take at a time.
const groupRows = 8

// survey looks at a sample of a block's ratios. punctured is whether over three
// eighths of them are missing.
//
// gain is the power of two that takes the typical ratio to between 32 and 64.
// That leaves fine steps below it, and 16 times as much room above. Max-log
// decoding gives the same bits at any scale, so the gain is never undone.
//
// The typical ratio is the one that a quarter of the sample reach. A mean would be
// spoilt by a few huge ratios, and a median by a long fade, whereas a block
// cannot be decoded unless a third of its ratios are of use. Punctured, erased
// and infinite ratios do not count.
//
// If more than a quarter are huge, as when a sender's filler bits are known,
// the rest must not be rounded away. So the typical ratio is held to 8 times what
// the lowest eighth reach, but not below 8, where only certain bits are clipped.
func survey(llr []float32) (gain float32, punctured bool) {
	const samples, golden = 64, 0x9e3779b9 // steps of the golden ratio fall in with no puncturing pattern
	var counts [topOctave + 2]uint8
	lowest, highest := topOctave, 0
	for i := range uint32(samples) {
		place := uint64(i*golden) * uint64(len(llr)) >> 32
		octave := int(uint8(math.Float32bits(llr[place]) >> mantissaBits))
		counts[octave]++
		lowest, highest = min(lowest, octave), max(highest, octave)
	}
	counted := samples - int(counts[0]) - int(counts[topOctave+1])

	// reach returns the octave at which more than so many have been passed.
	reach := func(octave, direction, skip int) int {
		for skip >= int(counts[octave]) {
			skip -= int(counts[octave])
			octave += direction
		}
		return octave
	}
	typical := 0
	if counted > 0 {
		const timesEight = 3
		weak := reach(max(lowest, 1), +1, counted/8)
		typical = min(reach(min(highest, topOctave), -1, counted/4), max(weak, octaveOfOne)+timesEight)
	}

	const octaveOf32 = octaveOfOne + 5
	gain = math.Float32frombits(uint32(min(octaveOfOne+octaveOf32-typical, topOctave)) << mantissaBits)
	return gain, counted < samples*5/8
}

// quantized returns a ratio times a gain, as the nearest integer within channelLimit. NaN becomes 0.
func quantized(ratio, gain float32) int16 {
	scaled := float64(ratio * gain)
	switch {
	case math.Abs(scaled) < channelLimit:
		return int16(math.RoundToEven(scaled))
	case math.IsNaN(scaled):
		return 0
	default:
		return int16(math.Copysign(channelLimit, scaled))
	}
}

// quantize fills at least so many lanes of eight or more rows. Each lane has
// its own gain, and takes its ratios from its own start in llr.
func quantize(dst []row, llr []float32, starts *[rowLanes]int32, gains *[rowLanes]float32, lanes int) {
	if !isa.Vector() {
		for lane := range min(lanes, rowLanes) {
			for i, ratio := range llr[starts[lane]:][:len(dst)] {
				dst[i][lane] = quantized(ratio, gains[lane])
			}
		}
		return
	}

	for lane := 0; lane < lanes; lane += segmentLanes {
		starts, gains := (*[segmentLanes]int32)(starts[lane:]), (*[segmentLanes]float32)(gains[lane:])
		quantizeKernel(dst, lane, llr, starts, gains)
		if len(dst)%groupRows != 0 { // The last group overlaps the one before.
			last := len(dst) - groupRows
			quantizeKernel(dst[last:], lane, llr[last:], starts, gains)
		}
	}
}

// signs writes a byte for each ratio in eight or more rows, 1 if it is negative.
// dst has room for all lanes, one after another, and at least so many are written.
func signs(dst []byte, ratios []row, lanes int) {
	steps := len(ratios)
	dst = dst[:rowLanes*steps]
	if !isa.Vector() {
		for lane := range min(lanes, rowLanes) {
			bits := dst[lane*steps:][:steps]
			for i := range ratios {
				bits[i] = byte(uint16(ratios[i][lane]) >> 15)
			}
		}
		return
	}

	signsKernel(dst, ratios, steps)
	if steps%groupRows != 0 {
		last := steps - groupRows
		signsKernel(dst[last:], ratios[last:], steps)
	}
}
