package fading

import (
	"math"
	"math/bits"
)

const (
	// With this many knots in a turn of the fastest ray, the straight lines
	// between them stray by less than -70 dB.
	knotsPerTurn = 128
	// A knot costs more during a ramp. With this many, the lines stray by less than -56 dB.
	rampKnotsPerTurn = 40
	// rampSlack bounds, in turns, the phase that the bend of a ramp may lose between two
	// knots, and that smoothing its steps may lose. It is a milliradian, or -60 dB.
	rampSlack = 1e-3 / (2 * math.Pi)
	// widestSpacing is the most samples from one knot to the next.
	widestSpacing = 4096
	// run is how many knots are computed at a time. Each run starts with the last knot
	// of the run before, so that both ends of a line are always in one run.
	run = group
)

// clock tells how far the fading has come at each sample, as the turns that a ray at
// the highest Doppler shift has made. Every gain is a function of that alone.
//
// The gains change slowly, so they are computed only at evenly spaced samples, the
// knots, and straight lines join them. The clock also says where those are.
type clock struct {
	doppler float64 // in turns a sample
	fastest float64 // that, or the end of a ramp if it is higher
	since   int64   // the index of the last change
	turns   float64 // at that index

	// A ramp adds slope (t - lag) to the shift at t samples after since.
	slope, lag float64
	length     int64 // of the ramp, or zero without one

	origin  int64 // the index of knot 0
	spacing int64 // samples from knot to knot, a power of two
}

// set gives the clock a steady pace from an index on.
func (c *clock) set(doppler float64, at int64) {
	*c = clock{doppler: doppler, fastest: doppler, since: at, turns: c.turnsAt(at), spacing: widestSpacing}
	for c.spacing > 1 && doppler*float64(c.spacing) > 1.0/knotsPerTurn {
		c.spacing /= 2
	}
}

// ramp follows set, as Channel.RampDoppler describes.
//
// Steps that hold their first value lag behind a straight line, by half a step on
// average. A line that lags as much has the same phase at the end. Within a step of n
// samples, or between knots so far apart, a parabola strays from its chord by slope n^2 / 8.
func (c *clock) ramp(to float64, samples, steps int64) bool {
	slope := (to - c.doppler) / float64(samples)
	strays := func(n int64) bool { return math.Abs(slope)*float64(n)*float64(n)/8 > rampSlack }

	steps = min(steps, samples)
	short := samples / steps
	longer := samples % steps // So many steps have one more sample.
	if short > 1 && strays(short) {
		return false
	}
	squares := float64(steps)*float64(short)*float64(short) + float64(longer*(2*short+1))
	c.slope = slope
	c.lag = squares / float64(2*samples)
	c.length = samples

	c.origin = c.since
	c.spacing = widestSpacing
	c.fastest = max(c.doppler, to)
	for c.spacing > 1 && (c.fastest*float64(c.spacing) > 1.0/rampKnotsPerTurn || strays(c.spacing)) {
		c.spacing /= 2
	}
	return true
}

// gained returns the turns that a ramp has added by an index.
func (c *clock) gained(index int64) float64 {
	t := float64(index - c.since)
	return c.slope * t * (t/2 - c.lag)
}

// sinceChange returns the turns from the last change to an index.
func (c *clock) sinceChange(index int64) float64 {
	return c.doppler*float64(index-c.since) + c.gained(index)
}

func (c *clock) turnsAt(index int64) float64 { return c.turns + c.sinceChange(index) }

// indexOf returns the index of a knot.
func (c *clock) indexOf(knot int64) int64 { return c.origin + knot*c.spacing }

// locate returns the last knot at or before an index, and the samples since.
func (c *clock) locate(index int64) (knot int64, offset int) {
	position := max(0, index-c.origin)
	return position >> bits.TrailingZeros64(uint64(c.spacing)), int(position & (c.spacing - 1))
}

// runOf returns the run that has a knot and the next. It stops at the end of a ramp.
func (c *clock) runOf(knot int64) (first, count int64) {
	first = knot - knot%(run-1)
	if c.length == 0 {
		return first, run
	}
	last := max(knot, (c.length-1)/c.spacing) + 1
	return first, min(run, last-first+1)
}

// leftOfRun returns how many samples from an index on lie in one run.
func (c *clock) leftOfRun(index int64) int {
	length := (run - 1) * c.spacing
	return int(length - max(0, index-c.origin)%length)
}
