package fading

import (
	"encoding/binary"
	"math"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// rays is how many scattered waves make a path. Its envelope then has the
	// fourth moment of a Rayleigh one to within 1/(2 rays). An even number
	// would pair rays of opposite shifts, and correlate I with Q.
	rays = 63
	// run is how many knots are computed at a time.
	run = 64
)

// ray is one plane wave.
type ray struct {
	amplitude float32
	shift     float64 // its Doppler shift as a share of the highest
	phase     dsp.Turns
	step      dsp.Turns
	table     [run]complex64 // its turn from one knot to each of the next
}

// gain is a path's complex gain: a sum of rays, computed exactly at knots and
// joined by straight lines. It is a function of the sample index.
type gain struct {
	rays    []ray
	spacing int64 // samples from knot to knot, a power of two

	cached int64 // the first of the knots, or -1
	knots  [run]complex64
}

// newGain spaces the scattered rays evenly round the circle, which makes the
// autocorrelation J0. The circle is turned differently for each path, so that
// paths are uncorrelated, but never by a multiple of a quarter of a spacing,
// which would give two rays equal or opposite shifts.
func newGain(p Path, turn float64, random []byte) *gain {
	g := &gain{}
	add := func(power, shift float64) {
		phase := dsp.Turns(binary.LittleEndian.Uint64(random[8*len(g.rays):]))
		g.rays = append(g.rays, ray{amplitude: float32(math.Sqrt(power)), shift: shift, phase: phase})
	}
	if p.Direct > 0 {
		add(p.Direct, p.DirectShift)
		g.rays[0].phase = 0
	}
	offset := 0.04 + 0.34*turn + 0.08*math.Round(turn)
	for i := 0; i < rays && p.Scattered > 0; i++ {
		add(p.Scattered/rays, math.Cos(2*math.Pi*(float64(i)+offset)/rays))
	}
	return g
}

// tune sets the highest Doppler shift, in turns a sample, from an index on.
func (g *gain) tune(doppler float64, at int64) {
	// With 128 knots a turn, the straight lines stray by less than -70 dB.
	for g.spacing, g.cached = 4096, -1; g.spacing > 1 && doppler*float64(g.spacing) > 1.0/128; {
		g.spacing /= 2
	}
	var turns [run]float32
	for i := range g.rays {
		r := &g.rays[i]
		step := dsp.Turns(2 * int64(doppler*r.shift*(1<<63)))
		r.phase, r.step = r.phase+(r.step-step)*dsp.Turns(at), step
		for k := range turns {
			turns[k] = float32(int64(step*dsp.Turns(int64(k)*g.spacing))) / (1 << 64)
		}
		dsp.Phasors(r.table[:], turns[:])
	}
}

// segment returns the gain at a knot and at the next.
func (g *gain) segment(knot int64) (from, to complex64) {
	if first := knot - knot%(run-1); first != g.cached {
		clear(g.knots[:])
		for i := range g.rays {
			r := &g.rays[i]
			start := (r.phase + r.step*dsp.Turns(first*g.spacing)).Phasor()
			dsp.AddRamp(g.knots[:], r.table[:], start*complex(r.amplitude, 0), 0, 0)
		}
		g.cached = first
	}
	return g.knots[knot-g.cached], g.knots[knot-g.cached+1]
}

// add adds src times the gain to dst, whose first sample has index at.
func (g *gain) add(dst, src []complex64, at int64) {
	inverse := 1 / float32(g.spacing)
	for knot, offset := at/g.spacing, int(at%g.spacing); len(dst) > 0; knot, offset = knot+1, 0 {
		n := min(len(dst), int(g.spacing)-offset)
		from, to := g.segment(knot)
		dsp.AddRamp(dst[:n], src, from, complex(real(to-from)*inverse, imag(to-from)*inverse), offset)
		dst, src = dst[n:], src[n:]
	}
}
