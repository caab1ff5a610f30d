package feedbackcode

import (
	"math"

	"github.com/iqloop/iqloop/internal/layers"
)

// An adaptive code is told the forward SNR, which its encoder reads as one more
// input. The receiver's networks do not, so a block is still decoded when the two
// ends hear of a change at different times.
//
// The range of SNRs has evenly spaced knots. Each step of training is at one knot,
// and power control is calibrated at each and interpolated between them.
// Any other code has a single knot.

// knotSpacing is the most that knots are apart, in dB.
const knotSpacing = 0.5

// Adaptive tells whether the code is told the forward SNR.
func (a Architecture) Adaptive() bool { return a.snrSpan() > 0 }

func (a Architecture) snrSpan() float64 { return a.HighestSNRdB - a.LowestSNRdB }

func (a Architecture) knots() int { return 1 + int(math.Ceil(a.snrSpan()/knotSpacing)) }

// snrRows returns how many inputs of the encoder the SNR takes.
func (a Architecture) snrRows() int {
	if a.Adaptive() {
		return 1
	}
	return 0
}

// tuning is a place in the range of SNRs.
type tuning struct {
	knot   int
	beyond float64 // the share of the way to the next knot
	input  float64 // what the encoder reads: -1 at the lowest SNR, and 1 at the highest
}

func (a Architecture) atKnot(knot int) tuning {
	if !a.Adaptive() {
		return tuning{}
	}
	return tuning{knot: knot, input: 2*float64(knot)/float64(a.knots()-1) - 1}
}

// Covers tells whether a noise power is within the range of SNRs, but for rounding.
func (a Architecture) Covers(noise float64) bool {
	const slack = 0.05 // dB
	snrDB := -10 * math.Log10(noise)
	return snrDB >= a.LowestSNRdB-slack && snrDB <= a.HighestSNRdB+slack
}

// atNoise returns the place of a noise power, or else the nearer end of the range.
func (a Architecture) atNoise(noise float64) tuning {
	share := (-10*math.Log10(noise) - a.LowestSNRdB) / a.snrSpan()
	if !a.Adaptive() || !(share > 0) {
		return a.atKnot(0)
	}
	share = min(share, 1)
	knot, beyond := math.Modf(share * float64(a.knots()-1))
	return tuning{knot: int(knot), beyond: beyond, input: 2*share - 1}
}

func (a Architecture) noiseAtKnot(knot int) float64 {
	snrDB := a.LowestSNRdB + a.snrSpan()*float64(knot)/float64(a.knots()-1)
	return math.Pow(10, -snrDB/10)
}

// knotOfStep returns the knot that a step of training is at. Strides of the golden
// ratio cover the range evenly within the few steps that the optimiser averages.
func (a Architecture) knotOfStep(step int) int {
	_, share := math.Modf(float64(step) * math.Phi)
	return int(share * float64(a.knots()))
}

// fill sets the encoder's input, if it has one.
func (t tuning) fill(snr layers.Matrix) {
	for i := range snr {
		snr[i] = float32(t.input)
	}
}

// tuner holds the SNR of a group of blocks. A block keeps the SNR that it began
// with, since each round builds on what the earlier ones meant.
type tuner struct {
	architecture *Architecture
	tuning, next tuning
}

// Expect sets the noise power that new encoders and decoders start with. Without
// it they take the lowest SNR, where the code is safest.
func (n *Network) Expect(noise float64) { n.initial = n.atNoise(noise) }

func (n *Network) newTuner() tuner {
	return tuner{architecture: &n.Architecture, tuning: n.initial, next: n.initial}
}

// Tune implements feedback.Tunable.
func (t *tuner) Tune(noise float64) { t.next = t.architecture.atNoise(noise) }

func (t *tuner) startBlocks() { t.tuning = t.next }
