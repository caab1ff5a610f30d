package fading

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// leastPast is how many past inputs a channel holds even if its paths need fewer, so
// that longer paths which take their place find a signal. It covers every HF profile
// at 48 kS/s and ETU at 61.44 MS/s, and still leaves the line in the L1 cache.
const leastPast = 384

// Path is one way from transmitter to receiver.
type Path struct {
	Delay float64 // in samples, not negative
	// Scattered is the power that fades and Direct the power that does not. Both
	// are linear, not negative, and relative to the other paths.
	Scattered, Direct float64
	// DirectShift is the direct ray's Doppler shift as a share of the highest,
	// from -1 to 1.
	DirectShift float64
}

// Spectrum is the shape of the Doppler spectrum of a path's scattered power.
type Spectrum int

const (
	// Jakes is the spectrum of a moving end among scatterers on every side. A
	// channel's doppler is then its highest shift.
	Jakes Spectrum = iota
	// Gaussian is that of a reflection from the ionosphere. A channel's doppler is then
	// its spread, twice the standard deviation of the power spectrum, and the
	// autocorrelation after t samples is exp(-(pi doppler t)^2 / 2).
	Gaussian
)

// Model describes a channel. With only Paths, it is the one that New makes.
type Model struct {
	Paths    []Path
	Spectrum Spectrum
	// Inputs and Outputs are the antennas at the two ends. Each pair of antennas has unit
	// mean power gain. The direct ray has the same phase on all pairs.
	Inputs, Outputs Array
	// Reversed draws the gains for the way back. They are the transpose of those of a
	// model that has the two arrays swapped and is not Reversed.
	Reversed bool
	// Padded adds FilterDelay to every path even if none is fractional.
	Padded bool
}

// Channel is a running channel with unit mean power gain. It is not safe for
// concurrent use.
type Channel struct {
	model  Model
	random *dsp.Random
	taps   []tap
	delay  int
	memory int

	clock  clock
	line   delayLine
	sum    *pathSum // made at its first use
	single [1][]complex64
}

// tap is a running Path.
type tap struct {
	place
	gain *gain
}

// New returns a channel whose highest Doppler shift is doppler turns a sample
// (hertz over the sample rate), from 0 to a half. The powers of the paths are
// scaled to sum to 1. With no paths or no power, the channel gives silence. New
// panics on a negative delay that would need a sample from the future.
func New(paths []Path, doppler float64, random *dsp.Random) *Channel {
	return NewChannel(Model{Paths: paths}, doppler, random)
}

// NewChannel is New for any model. The channel goes on reading the random stream.
func NewChannel(model Model, doppler float64, random *dsp.Random) *Channel {
	c := &Channel{model: model, random: random}
	c.line.antennas = make([][]complex64, model.Inputs.Size())
	c.clock.set(doppler, 0)
	c.SetPaths(model.Paths, model.Spectrum, 0)
	return c
}

// SetPaths replaces the paths and their spectrum from an index on, and ends a ramp.
// The gains are then those that the new paths would have had from the start.
//
// The signal that is in flight stays: a new path reads at once as far back as any
// path before it did, and at least 384 samples. A longer one is silent until its
// first sample arrives. After index 0, Delay does not fall, so that the timing holds.
func (c *Channel) SetPaths(paths []Path, spectrum Spectrum, at int64) {
	if at == 0 {
		c.delay = 0
	}
	if c.model.Padded || slices.ContainsFunc(paths, func(p Path) bool { return fractional(p.Delay) }) {
		c.delay = FilterDelay
	}
	c.model.Paths = slices.Clone(paths)
	c.model.Spectrum = spectrum
	c.clock.set(c.clock.doppler, at)

	c.taps = nil
	c.sum = nil
	c.memory = 0
	for i, g := range newGains(c.model, c.random) {
		g.tune(c.clock.turns, c.clock.doppler, at)
		loss := allowedLoss(len(paths), g.power)
		c.taps = append(c.taps, tap{place: newPlace(paths[i].Delay, c.delay, loss), gain: g})
		c.memory = max(c.memory, memoryOf(paths[i].Delay, c.delay))
	}
	c.line.keep(max(c.memory, leastPast))
}

// Delay returns the samples that the channel adds to the delay of every path:
// FilterDelay if any path is fractional, and otherwise 0.
func (c *Channel) Delay() int { return c.delay }

// Memory returns how many earlier samples can affect an output.
func (c *Channel) Memory() int { return c.memory }

// SetDoppler changes the highest Doppler shift, in turns a sample, from an index
// on. The gains carry on from where they are.
func (c *Channel) SetDoppler(doppler float64, at int64) {
	gained := c.clock.gained(at)
	c.clock.set(doppler, at)
	for _, t := range c.taps {
		t.gain.tune(gained, doppler, at)
	}
	c.sum.forget()
}

// RampDoppler may follow SetDoppler, and takes the shift from there to a new one in so
// many samples. It goes as if in so many even steps, each of which holds the value at
// its start, but smooths them and does not pay for each. SetDoppler must come again
// by the end. RampDoppler returns false and does nothing if there are so few steps
// that smoothing would move a phase by more than a milliradian.
func (c *Channel) RampDoppler(to float64, samples, steps int64) bool {
	if math.IsNaN(to) || min(samples, steps) < 1 || !c.clock.ramp(to, samples, steps) {
		return false
	}
	for _, t := range c.taps {
		t.gain.forget()
	}
	c.sum.forget()
	return true
}

// Process passes x, whose first sample has index at, through a channel of single
// antennas in place. at must not be negative. Samples that it jumps over count as zeros.
func (c *Channel) Process(x []complex64, at int64) {
	c.single[0] = x
	c.Mix(c.single[:], c.single[:], at)
}

// Mix is Process for any antennas. src has a slice for each input and dst one for
// each output, all of one length. A slice of dst may also be one of src.
func (c *Channel) Mix(dst, src [][]complex64, at int64) {
	c.line.skipTo(at)
	// A single path has nothing to share, and the fastest fading has several knots in a group.
	if len(c.taps) > 1 && c.clock.spacing >= group {
		c.mixTogether(dst, src, at)
	} else {
		c.mixPathByPath(dst, src, at)
	}
}

// mixTogether takes all paths in one pass over the samples.
func (c *Channel) mixTogether(dst, src [][]complex64, at int64) {
	if c.sum == nil {
		c.sum = newPathSum(c.taps, len(src), len(dst))
	}
	longest := min(int(c.clock.spacing), longestSpan)
	for from := 0; from < len(src[0]); {
		knot, offset := c.clock.locate(at)
		n := min(len(src[0])-from, longest-offset&(longest-1))
		c.line.push(src, from, n)
		c.sum.moveTo(knot, &c.clock)
		c.sum.mix(&c.line, offset, n)
		for output, samples := range dst {
			copy(samples[from:from+n], c.sum.outputs.row(output)[offset%group:])
		}
		from += n
		at += int64(n)
	}
}

// mixPathByPath delays the samples for each path in turn, and adds them times its gain.
func (c *Channel) mixPathByPath(dst, src [][]complex64, at int64) {
	for from := 0; from < len(src[0]); {
		n := min(len(src[0])-from, chunk)
		if len(src) > 1 || len(dst) > 1 { // The pairs share a run of knots, so all finish it first.
			n = min(n, c.clock.leftOfRun(at))
		}
		if c.memory == 0 && n >= c.line.kept {
			c.line.rewind()
		}
		c.line.push(src, from, n)
		for _, samples := range dst {
			clear(samples[from : from+n])
		}

		for _, t := range c.taps {
			for input := range src {
				delayed := c.line.read(input, t.place, n)
				for output, samples := range dst {
					t.gain.add(samples[from:from+n], delayed, input*len(dst)+output, &c.clock, at)
				}
			}
		}
		from += n
		at += int64(n)
	}
}
