package training

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// Stage is a stage of the link's chains, as training sees it.
type Stage struct {
	// Process changes the samples in place. x[0] has stream index at.
	Process func(x []complex64, at int64)
	// Slopes multiplies each slope by the derivative of a component (I or Q) of the
	// output with respect to the same component of the input x.
	Slopes func(slopes []float32, x []complex64, at int64)
	// Gaussian is the power of its noise if adding Gaussian noise is all that it
	// does, and otherwise zero.
	Gaussian float64
}

// Chain carries real symbols through stages, two to a sample as on the wire. It
// owns scratch space, so each goroutine needs its own.
type Chain struct {
	Stages []Stage
	// NoiseGain, unless zero, multiplies the amplitude of all Gaussian noise, so
	// that one chain serves a range of SNRs.
	NoiseGain float64

	samples []complex64
	before  []float32 // the input of the stage that last ran
}

// Inflation is importance sampling. A good code fails only in rare noise, which
// a batch seldom holds. So the second half of the symbols get their Gaussian
// noise multiplied by Factor, and the trainer weighs each block so that its
// loss is still that of the true noise. The zero Inflation does nothing.
//
// For noise z of true variance v, and a factor f, the inflated density q stands
// to the true one p as
//
//	ln(q/p) = (1 - 1/f^2) z^2 / (2v) - ln f
//
// Half of the blocks come from each density, so the weight is p / ((p + q)/2).
type Inflation struct {
	Factor float64
	// LogRatio has a value for each symbol, to which Pass adds ln(q/p). Over the
	// rounds of a block it so gathers the ratio of all the block's noise.
	LogRatio []float32

	// These two, unless nil, also have a value for each symbol. They are about the
	// chain's first Gaussian noise, in its standard deviations. Shift is added to that
	// noise, and then no noise is inflated. Drawn is set to the noise that results.
	Shift, Drawn []float32
}

// Pass sets out to the chain's output for the symbols in, and slopes to its
// derivative. All three have one even length. The symbols have unit power, and
// take the samples from index at.
func (c *Chain) Pass(out, slopes, in []float32, at int64, inflation Inflation) {
	if len(c.before) != len(in) {
		c.samples = make([]complex64, len(in)/2)
		c.before = make([]float32, len(in))
	}
	for i := range slopes {
		slopes[i] = 1
	}

	// A sample of unit power has half of it in each component.
	x := dsp.Components(c.samples)
	dsp.Scale(x, in, 1/math.Sqrt2)
	first := true
	for _, stage := range c.Stages {
		stage.Slopes(slopes, c.samples, at)
		copy(c.before, x)
		stage.Process(c.samples, at)
		variance := stage.Gaussian / 2
		if variance > 0 && c.NoiseGain > 0 {
			dsp.Scale(x, x, float32(c.NoiseGain))
			dsp.AddScaled(x, c.before, float32(1-c.NoiseGain))
			variance *= c.NoiseGain * c.NoiseGain
		}
		if variance > 0 {
			inflation.apply(x, c.before, variance, first)
			first = false
		}
	}
	dsp.Scale(out, x, math.Sqrt2)
}

// apply changes the noise that turned before into x, and has this variance. first
// tells that it is the chain's first.
func (f Inflation) apply(x, before []float32, variance float64, first bool) {
	deviation := float32(math.Sqrt(variance))
	if first && f.Shift != nil {
		dsp.AddScaled(x, f.Shift, deviation)
	}
	if f.Factor > 1 {
		f.inflate(x, before, variance)
	}
	if first && f.Drawn != nil {
		dsp.Scale(f.Drawn, x, 1/deviation)
		dsp.AddScaled(f.Drawn, before, -1/deviation)
	}
}

func (f Inflation) inflate(x, before []float32, variance float64) {
	factor := float32(f.Factor)
	steepness := float32((1 - 1/(f.Factor*f.Factor)) / (2 * variance))
	offset := float32(math.Log(f.Factor))
	firstInflated := len(x) / 2
	if f.Shift != nil {
		firstInflated = len(x)
	}
	for i := range x {
		noise := x[i] - before[i]
		if i >= firstInflated {
			noise *= factor
			x[i] = before[i] + noise
		}
		f.LogRatio[i] += steepness*noise*noise - offset
	}
}
