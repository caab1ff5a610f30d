// Package fading is a tapped delay line whose paths fade with the Jakes
// spectrum. Its gains are functions of the random stream and the sample index.
package fading

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// Path is one way from transmitter to receiver.
type Path struct {
	Delay float64 // in samples, not negative
	// Scattered is the power that fades and Direct the power that does not.
	Scattered, Direct float64
	// DirectShift is the direct ray's Doppler shift as a share of the highest.
	DirectShift float64
}

const (
	fractionTaps = 32
	// FilterDelay is the delay that all paths gain if any is fractional.
	FilterDelay = fractionTaps / 2
	chunk       = 1024
)

// Channel is a running channel with unit mean power gain.
type Channel struct {
	paths  []path
	delay  int
	memory int

	line []complex64 // the past, then the chunk in hand
	end  int         // of the past in line
	next int64
	part [chunk]complex64
}

type path struct {
	*gain
	back   int      // samples from the present to the newest that it reads
	filter *dsp.FIR // nil for a whole delay
}

// New returns a channel whose highest Doppler shift is doppler turns a sample,
// at most a half. The powers of the paths are scaled to sum to 1.
func New(paths []Path, doppler float64, random *dsp.Random) *Channel {
	c, total := &Channel{}, 0.0
	fractional := func(p Path) bool { return math.Abs(p.Delay-math.Round(p.Delay)) > 1e-4 }
	if slices.ContainsFunc(paths, fractional) {
		c.delay = FilterDelay
	}
	for _, p := range paths {
		total += p.Scattered + p.Direct
	}
	draws := make([]byte, 8*(rays+2))
	random.Bytes(draws, 0)
	origin := float64(draws[0]) / 256
	for i, p := range paths {
		random.Bytes(draws, int64((i+1)*len(draws)))
		p.Scattered, p.Direct = p.Scattered/total, p.Direct/total
		_, turn := math.Modf(origin + float64(i)/float64(len(paths)))
		next := path{gain: newGain(p, turn, draws), back: int(math.Round(p.Delay)) + c.delay}
		if c.memory = max(c.memory, next.back); fractional(p) {
			next.back, next.filter = next.back-FilterDelay, dsp.NewFIR(fractionalDelay(p.Delay-math.Round(p.Delay)))
			c.memory = max(c.memory, next.back+fractionTaps-1)
		}
		c.paths = append(c.paths, next)
	}
	c.SetDoppler(doppler, 0)
	return c
}

// fractionalDelay returns a filter that delays by FilterDelay + fraction.
//
// A windowed sinc would lose power near half the rate, most of all at half a
// sample. This one keeps its gain at 1 everywhere, and gives way in phase
// instead, beyond 0.38 of the rate.
func fractionalDelay(fraction float64) []complex64 {
	const points, edge = 256, 0.035
	taps := make([]complex64, fractionTaps)
	for j := range taps {
		sum := 0.0
		for k := range points {
			f := (float64(k) + 0.5) / (2 * points)
			warped := f - math.Erfc((0.5-f)/(edge*math.Sqrt2))/2
			sum += math.Cos(2 * math.Pi * (f*float64(j-FilterDelay) - warped*fraction))
		}
		taps[j] = complex(float32(sum/points), 0)
	}
	return taps
}

// Delay returns the samples that the channel adds to the delay of every path.
func (c *Channel) Delay() int { return c.delay }

// Memory returns how many earlier samples can affect an output.
func (c *Channel) Memory() int { return c.memory }

// SetDoppler changes the Doppler shift from an index on. The gains carry on
// from where they are.
func (c *Channel) SetDoppler(doppler float64, at int64) {
	for _, p := range c.paths {
		p.tune(doppler, at)
	}
}

// room returns the next n samples of the line.
func (c *Channel) room(n int) []complex64 {
	if c.line == nil {
		c.line, c.end = make([]complex64, 2*c.memory+chunk), c.memory
	}
	if c.end+n > len(c.line) {
		c.end = copy(c.line, c.line[c.end-c.memory:c.end])
	}
	c.end += n
	return c.line[c.end-n : c.end]
}

// Process passes x, whose first sample has index at, through the channel.
// Samples that the index jumps over count as zeros.
func (c *Channel) Process(x []complex64, at int64) {
	for lost := min(at-c.next, int64(c.memory)); lost > 0; lost -= chunk {
		clear(c.room(int(min(lost, chunk))))
	}
	for len(x) > 0 {
		n := min(len(x), chunk)
		copy(c.room(n), x)
		clear(x[:n])
		for _, p := range c.paths {
			delayed := c.line[c.end-n-p.back : c.end-p.back]
			if p.filter != nil {
				p.filter.Apply(c.part[:n], c.line[c.end-n-p.back-(fractionTaps-1):c.end-p.back])
				delayed = c.part[:n]
			}
			p.add(x[:n], delayed, at)
		}
		x, at = x[n:], at+int64(n)
	}
	c.next = at
}
