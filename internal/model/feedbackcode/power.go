package feedbackcode

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
)

// leastVariance keeps the deviation positive in a round whose outputs are all equal.
const leastVariance = 1e-12

// powerControl is equation 15 of Kim et al.: it brings each round's symbols to
// zero mean and unit variance, and multiplies them by a learned weight. The
// squares of the weights are scaled to sum to n, so a block has unit mean power,
// and training learns how to share that among the rounds.
//
// An adaptive code has a mean and a deviation for each knot of its range of SNRs,
// and its weights change along a straight line over that range.
type powerControl struct {
	Architecture
	params *layers.Params
	// These have a value for each round that shares the power. Later rounds have unit power.
	weight, tilt layers.Tensor
	// These have a value for each round, knot after knot.
	mean, deviation layers.Tensor
	sharing         int
	peak            float32
}

// newPowerControl adds the power control of a side whose first so many rounds share their power.
func newPowerControl(p *layers.Params, a Architecture, name string, sharing int) powerControl {
	statistics := []int{a.knots() * a.N}
	c := powerControl{
		Architecture: a,
		params:       p,
		weight:       p.Add(layers.Tensor{Name: name + ".weight", Shape: []int{sharing}, Start: 1}),
		mean:         p.Add(layers.Tensor{Name: name + ".mean", Shape: statistics, Frozen: true}),
		deviation:    p.Add(layers.Tensor{Name: name + ".deviation", Shape: statistics, Start: 1, Frozen: true}),
		sharing:      sharing,
		peak:         float32(math.Inf(1)),
	}
	if a.Adaptive() {
		c.tilt = p.Add(layers.Tensor{Name: name + ".tilt", Shape: []int{sharing}})
	}
	if a.Peak > 0 {
		c.peak = float32(a.Peak)
	}
	return c
}

// valid is false for stored values that scaling would divide by zero with.
func (c *powerControl) valid() bool {
	for knot := range c.knots() {
		if !(c.norm(c.atKnot(knot)) > 0) {
			return false
		}
	}
	return slices.Min(c.deviation.In(c.params.Values)) > 0
}

func (c *powerControl) weightAt(round int, at tuning) float64 {
	weight := float64(c.weight.In(c.params.Values)[round])
	if c.Adaptive() {
		weight += at.input * float64(c.tilt.In(c.params.Values)[round])
	}
	return weight
}

// norm returns the root mean square of the weights.
func (c *powerControl) norm(at tuning) float64 {
	if !c.Adaptive() {
		w := c.weight.In(c.params.Values)
		return math.Sqrt(dsp.Dot(w, w) / float64(len(w)))
	}
	squares := 0.0
	for round := range c.sharing {
		weight := c.weightAt(round, at)
		squares += weight * weight
	}
	return math.Sqrt(squares / float64(c.sharing))
}

// amplitude returns the deviation that a round's symbols should have.
func (c *powerControl) amplitude(round int, at tuning) float64 {
	if round >= c.sharing {
		return 1
	}
	return c.weightAt(round, at) / c.norm(at)
}

// scaling is the map from one round's raw outputs to its symbols.
type scaling struct{ mean, deviation, gain, peak float32 }

func (c *powerControl) scaling(round int, at tuning) scaling {
	means, deviations := c.mean.In(c.params.Values), c.deviation.In(c.params.Values)
	i := at.knot*c.N + round
	s := scaling{mean: means[i], deviation: deviations[i], peak: c.peak}
	if at.beyond > 0 {
		// A deviation follows the rate of errors, which changes by a factor for each dB.
		s.mean += float32(at.beyond) * (means[i+c.N] - s.mean)
		s.deviation *= float32(math.Pow(float64(deviations[i+c.N]/s.deviation), at.beyond))
	}
	s.gain = float32(c.amplitude(round, at)) / s.deviation
	return s
}

// apply sets the symbols, and clips them at the peak.
func (s scaling) apply(symbols, raw layers.Matrix) {
	for i, output := range raw[:len(symbols)] {
		symbol := (output - s.mean) * s.gain
		if symbol > s.peak {
			symbol = s.peak
		} else if !(symbol >= -s.peak) { // also NaN, which wild feedback can cause
			symbol = -s.peak
		}
		symbols[i] = symbol
	}
}

// moments sums a round's raw outputs with their importance weights.
type moments struct{ weight, sum, squares float64 }

func (m *moments) add(other moments) {
	m.weight += other.weight
	m.sum += other.sum
	m.squares += other.squares
}

// gather adds a row of raw outputs.
func (m *moments) gather(raw, weights layers.Matrix) {
	var total moments
	for i, output := range raw {
		weight := float64(weights[i])
		x := float64(output)
		total.weight += weight
		total.sum += weight * x
		total.squares += weight * x * x
	}
	m.add(total)
}

// adopt normalises a round by these moments, which were measured at a knot.
func (c *powerControl) adopt(round, knot int, m moments) {
	mean := m.sum / m.weight
	variance := max(m.squares/m.weight-mean*mean, 0)
	c.mean.In(c.params.Values)[knot*c.N+round] = float32(mean)
	c.deviation.In(c.params.Values)[knot*c.N+round] = float32(math.Sqrt(variance + leastVariance))
}

// measured tells whether a knot has adopted any moments yet.
func (c *powerControl) measured(knot int) bool {
	return c.deviation.In(c.params.Values)[knot*c.N] != float32(c.deviation.Start)
}

// follow is adopt for a mixture of these moments, which get a part from 0 to 1, and the present ones.
func (c *powerControl) follow(round, knot int, m moments, part float64) {
	if math.IsNaN(m.squares) || math.IsInf(m.squares, 0) {
		return
	}
	now := c.scaling(round, c.atKnot(knot))
	mean, deviation := float64(now.mean), float64(now.deviation)
	c.adopt(round, knot, moments{
		weight:  1,
		sum:     (1-part)*mean + part*m.sum/m.weight,
		squares: (1-part)*(mean*mean+deviation*deviation) + part*m.squares/m.weight,
	})
}

// backward turns the gradients of the amplitudes into those of the stored weights.
// Scaling all the weights alike changes nothing, so the part along them is taken out.
func (c *powerControl) backward(grad []float32, dAmplitudes []float64, at tuning) {
	dAmplitudes = dAmplitudes[:c.sharing]
	along := 0.0
	for round, d := range dAmplitudes {
		along += d * c.amplitude(round, at) / float64(len(dAmplitudes))
	}
	for round, d := range dAmplitudes {
		dWeight := (d - along*c.amplitude(round, at)) / c.norm(at)
		c.weight.In(grad)[round] += float32(dWeight)
		if c.Adaptive() {
			c.tilt.In(grad)[round] += float32(dWeight * at.input)
		}
	}
}
