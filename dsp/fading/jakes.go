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

	// A path's record of the random stream has a phase for each scattered ray,
	// one for the direct ray, and one to spare. A seed's fading depends on its size.
	phaseBytes  = 8
	recordBytes = phaseBytes * (rays + 2)
)

// ray is one plane wave. At a steady pace, its angle at sample i is phase + step i.
type ray struct {
	shift float64 // its Doppler shift as a share of the highest
	phase dsp.Turns
	step  dsp.Turns
}

// raySum is a process that is a sum of sinusoids, after Jakes. A wave that arrives
// at an angle a to the direction of travel is shifted by cos a times the highest
// Doppler shift. Many such rays with random phases add up to a nearly Gaussian process.
type raySum struct {
	rays      []ray
	amplitude float32 // of each

	table  *table // a row for each ray, with its turn from one knot to each of the next
	tabled bool   // the table is that of the present pace
}

func newDirectRay(power, shift float64) *raySum {
	return &raySum{rays: []ray{{shift: shift}}, amplitude: float32(math.Sqrt(power))}
}

// newScatteredRays returns rays with their phases from a random record.
//
// It spaces them evenly round the circle, which makes the autocorrelation J0. turn,
// from 0 to 1, turns that circle differently for each process, so that processes
// share no shift and are uncorrelated.
func newScatteredRays(power, turn float64, record []byte) *raySum {
	s := &raySum{rays: make([]ray, 0, rays), amplitude: float32(math.Sqrt(power / rays))}
	offset := circleOffset(turn)
	for i := range rays {
		s.rays = append(s.rays, ray{
			shift: math.Cos(2 * math.Pi * (float64(i) + offset) / rays),
			phase: dsp.Turns(binary.LittleEndian.Uint64(record[phaseBytes*i:])),
		})
	}
	return s
}

// circleOffset maps a turn from 0 to 1 to the angle of the first ray, as a share
// of the angle between rays: 0.04 to 0.21, and then 0.29 to 0.46. That keeps
// clear of the multiples of a quarter, which would give two rays equal or
// opposite shifts.
func circleOffset(turn float64) float64 {
	const clearance, usable = 0.04, 0.34
	return clearance + usable*turn + 2*clearance*math.Round(turn)
}

// angleOf converts up to half a turn either way. Half a turn is beyond an int64, so
// half the angle is converted and doubled.
func angleOf(turns float64) dsp.Turns { return dsp.Turns(2 * int64(turns*(1<<63))) }

func (s *raySum) skip(turns float64) {
	for i := range s.rays {
		r := &s.rays[i]
		own := turns * r.shift
		r.phase += angleOf(own - math.RoundToEven(own))
	}
}

func (s *raySum) tune(doppler float64, at int64) {
	s.tabled = false
	for i := range s.rays {
		r := &s.rays[i]
		step := angleOf(doppler * r.shift)
		r.phase += (r.step - step) * dsp.Turns(at) // The angle at that index stays.
		r.step = step
	}
}

func (s *raySum) addTo(knots []complex64, first int64, c *clock) {
	if c.length > 0 {
		s.addRamping(knots, first, c)
		return
	}
	if !s.tabled {
		s.tabulate(c.spacing)
	}

	var turns [rays + 1]float32 // One more makes whole groups for the kernel.
	for i, r := range s.rays {
		turns[i] = turnsOf(r.phase + r.step*dsp.Turns(c.indexOf(first)))
	}
	var starts [group]complex64
	dsp.Phasors(starts[:], turns[:])
	dsp.Scale(dsp.Components(starts[:]), dsp.Components(starts[:]), s.amplitude)
	s.table.addRows(knots, starts[:])
}

// turnsOf converts an angle, to at most half a turn either way.
func turnsOf(angle dsp.Turns) float32 { return float32(int64(angle)) / (1 << 64) }

func (s *raySum) tabulate(spacing int64) {
	if s.table == nil {
		s.table = newTable(len(s.rays), run)
	}
	var turns [run]float32
	for i, r := range s.rays {
		for k := range turns {
			turns[k] = turnsOf(r.step * dsp.Turns(int64(k)*spacing))
		}
		dsp.Phasors(s.table.row(i), turns[:])
	}
	s.tabled = true
}

// addRamping sums the rays anew at each knot, since no table holds while the pace changes.
func (s *raySum) addRamping(knots []complex64, first int64, c *clock) {
	var (
		starts  [rays]float64
		turns   [rays + 1]float32 // One more makes whole groups for the kernel.
		phasors [rays + 1]complex64
	)
	for i, r := range s.rays {
		starts[i] = float64(int64(r.phase+r.step*dsp.Turns(c.since))) / (1 << 64)
	}

	for k := range knots {
		elapsed := c.sinceChange(c.indexOf(first + int64(k)))
		for i := range s.rays {
			angle := starts[i] + s.rays[i].shift*elapsed
			turns[i] = float32(angle - math.RoundToEven(angle))
		}
		dsp.Phasors(phasors[:], turns[:])

		var sum complex64
		for _, phasor := range phasors[:len(s.rays)] {
			sum += phasor
		}
		knots[k] += complex(real(sum)*s.amplitude, imag(sum)*s.amplitude)
	}
}
