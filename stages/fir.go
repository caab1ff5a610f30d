package stages

import (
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
	New: func(v param.Values, _ Env) (Stage, error) {
		s := &fir{}
		var taps []complex64
		for i, tap := range v.ByName["taps"].Complex {
			taps = append(taps, complex64(tap))
			if cmplx.Abs(tap) > s.effect.Gain {
				s.effect.Gain, s.effect.Delay = cmplx.Abs(tap), int64(i)
			}
		}
		s.memory = int64(len(taps) - 1)
		if s.filter, s.effect.Memory = dsp.NewFIR(taps).Process, s.memory; len(taps) > directTaps {
			// Its rounding depends on where it began, so sim may not begin it anywhere.
			s.filter, s.effect.Memory = dsp.NewConvolver(taps).Process, Unbounded
		}
		return s, nil
	},
}

type fir struct {
	filter func(dst, src []complex64)
	memory int64
	effect Effect
	next   int64
	zeros  [256]complex64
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
