package stages

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

// directTaps is the length above which FFTs are faster.
const directTaps = 384

var firDef = Def[Stage]{
	Name: "fir",
	Help: "Filters: y[i] = sum of taps[j] x[i-j]. A code's receiver takes its timing from the strongest tap.",
	Params: []param.Param{
		{Name: "taps", Kind: param.Complex, Help: "Each is real, 1+2j or [1, 2]", Required: true, Min: 1, Max: 32768},
	},
	New: newFIR,
}

// fir filters the stream. Samples that were lost pass through it as zeros.
type fir struct {
	filter func(dst, src []complex64)
	memory int64 // the number of taps, less one
	effect Effect
	next   int64 // the index that the next sample has unless the stream jumps
	zeros  [256]complex64
}

func newFIR(v param.Values, env Env) (Stage, error) {
	taps := make([]complex64, 0, len(v.ByName["taps"].Complex))
	for _, tap := range v.ByName["taps"].Complex {
		taps = append(taps, complex64(tap))
	}
	s := &fir{memory: int64(len(taps) - 1), effect: filterEffect(v.ByName["taps"].Complex, env.Oversampling)}

	if len(taps) <= directTaps {
		s.filter = dsp.NewFIR(taps).Process
		s.effect.Memory = s.memory
	} else {
		// The rounding of the FFTs depends on where they began, so sim may not begin them anywhere.
		s.filter = dsp.NewConvolver(taps).Process
		s.effect.Memory = Unbounded
	}
	return s, nil
}

func (s *fir) Process(x []complex64, at int64) {
	for lost := min(at-s.next, s.memory); lost > 0; lost -= int64(len(s.zeros)) {
		zeros := s.zeros[:min(lost, int64(len(s.zeros)))]
		clear(zeros)
		s.filter(zeros, zeros)
	}
	s.filter(x, x)
	s.next = at + int64(len(x))
}

func (s *fir) Effect() Effect { return s.effect }

// filterEffect sums a filter up, but for its memory. The strongest tap carries the
// symbol, and the others are echoes. An oversampled signal meets only the middle of
// the response, so there the gain and the phase are taken from that.
func filterEffect(taps []complex128, oversampling float64) Effect {
	effect := Effect{Tail: int64(len(taps) - 1), Real: KeepsReal}
	energy := 0.0
	for i, tap := range taps {
		energy += real(tap)*real(tap) + imag(tap)*imag(tap)
		if size := cmplx.Abs(tap); size > effect.Gain {
			effect.Gain = size
			effect.Delay = int64(i)
		}
		if imag(tap) != 0 {
			effect.Real = MakesComplex
		}
	}

	main := taps[effect.Delay]
	if oversampling > 1 {
		main, energy = responseWithin(taps, effect.Delay, 1/oversampling)
		effect.Gain = cmplx.Abs(main)
	}
	effect.Phase = cmplx.Phase(main) / (2 * math.Pi)
	if len(taps) > 1 {
		effect.Echo = max(0, energy-effect.Gain*effect.Gain)
	}
	return effect
}

// responseWithin returns the means of a filter's response and of its power over a
// share of the band, with a delay taken out.
func responseWithin(taps []complex128, delay int64, band float64) (mean complex128, power float64) {
	const points = 64
	for k := range points {
		frequency := band * ((float64(k)+0.5)/points - 0.5)
		step := cmplx.Rect(1, -2*math.Pi*frequency)
		turn := cmplx.Rect(1, 2*math.Pi*frequency*float64(delay))
		var response complex128
		for _, tap := range taps {
			response += tap * turn
			turn *= step
		}
		mean += response / points
		power += (real(response)*real(response) + imag(response)*imag(response)) / points
	}
	return mean, power
}
