package fading

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// process is a random function of the clock.
type process interface {
	// skip moves it on by so many turns that its steady pace has not covered.
	skip(turns float64)
	// tune sets that pace, in turns a sample, from an index on.
	tune(doppler float64, at int64)
	// addTo adds its values at the knots from first on.
	addTo(knots []complex64, first int64, c *clock)
}

// gain is a path's complex gain for each pair of antennas, as a function of the
// sample index. Pairs are counted with the output fastest.
type gain struct {
	power     float64     // the path's share of the channel's
	direct    process     // nil without a direct ray
	scattered []process   // independent, one for each pair; nil without scattered power
	weights   []complex64 // row p mixes them into pair p; nil if they stay independent

	first, count int64 // the knots in hand
	knots        [][run]complex64
	spare        [run]complex64
}

// newGains returns the gain of each of a model's paths.
//
// The stream is read in records, the first for the channel and then one for each
// process. The processes of one path get turns that are far apart, since their
// independence matters most.
func newGains(m Model, random *dsp.Random) []*gain {
	total := 0.0
	for _, p := range m.Paths {
		total += p.Scattered + p.Direct
	}
	record := make([]byte, recordBytes)
	random.Bytes(record, 0)
	origin := float64(record[0]) / 256

	pairs := m.Inputs.Size() * m.Outputs.Size()
	weights := kronecker(m.Inputs, m.Outputs)
	scatter := func(p Path, number int) process {
		if m.Spectrum == Gaussian {
			return newFilteredNoise(p.Scattered/total, number, random)
		}
		random.Bytes(record, int64((number+1)*recordBytes))
		_, turn := math.Modf(origin + float64(number)/float64(pairs*len(m.Paths)))
		if p.Direct > 0 { // The record's first phase is set aside for the direct ray.
			return newScatteredRays(p.Scattered/total, turn, record[phaseBytes:])
		}
		return newScatteredRays(p.Scattered/total, turn, record)
	}

	var gains []*gain
	for i, p := range m.Paths {
		g := &gain{weights: weights, knots: make([][run]complex64, pairs)}
		if total > 0 {
			g.power = (p.Scattered + p.Direct) / total
		}
		if p.Direct > 0 {
			g.direct = newDirectRay(p.Direct/total, p.DirectShift)
		}
		for pair := 0; pair < pairs && p.Scattered > 0; pair++ {
			g.scattered = append(g.scattered, scatter(p, m.drawOf(pair)*len(m.Paths)+i))
		}
		gains = append(gains, g)
	}
	return gains
}

// drawOf returns a pair's number on the way forward.
func (m Model) drawOf(pair int) int {
	if !m.Reversed {
		return pair
	}
	input, output := pair/m.Outputs.Size(), pair%m.Outputs.Size()
	return output*m.Inputs.Size() + input
}

// tune moves the processes on by so many turns, and gives them a pace from an index on.
func (g *gain) tune(turns, doppler float64, at int64) {
	g.forget()
	if g.direct != nil {
		g.direct.skip(turns)
		g.direct.tune(doppler, at)
	}
	for _, p := range g.scattered {
		p.skip(turns)
		p.tune(doppler, at)
	}
}

// forget drops the knots in hand.
func (g *gain) forget() { g.count = 0 }

// compute works out the run that has a knot and the next.
func (g *gain) compute(knot int64, c *clock) {
	g.first, g.count = c.runOf(knot)
	clear(g.knots[0][:])
	if g.direct != nil {
		g.direct.addTo(g.knots[0][:g.count], g.first, c)
	}
	for pair := 1; pair < len(g.knots); pair++ {
		g.knots[pair] = g.knots[0]
	}

	for i, p := range g.scattered {
		if g.weights == nil {
			p.addTo(g.knots[i][:g.count], g.first, c)
			continue
		}
		clear(g.spare[:])
		p.addTo(g.spare[:g.count], g.first, c)
		for pair := range g.knots {
			dsp.AddRamp(g.knots[pair][:], g.spare[:], g.weights[pair*len(g.knots)+i], 0, 0)
		}
	}
}

// line returns a pair's gain at a knot, and what each sample adds to it until the next.
func (g *gain) line(pair int, knot int64, c *clock) (start, slope complex64) {
	if knot < g.first || knot+1 >= g.first+g.count {
		g.compute(knot, c)
	}
	from, to := g.knots[pair][knot-g.first], g.knots[pair][knot-g.first+1]
	perSample := 1 / float32(c.spacing)
	return from, complex(real(to-from)*perSample, imag(to-from)*perSample)
}

// add adds src times a pair's gain to dst, whose first sample has index at.
func (g *gain) add(dst, src []complex64, pair int, c *clock, at int64) {
	knot, offset := c.locate(at)
	for len(dst) > 0 {
		n := min(len(dst), int(c.spacing)-offset)
		start, slope := g.line(pair, knot, c)
		addRamp(dst[:n], src, start, slope, offset)

		dst, src = dst[n:], src[n:]
		knot++
		offset = 0
	}
}
