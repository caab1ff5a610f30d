package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var gainDef = Def[Stage]{
	Name: "gain",
	Help: "Multiplies by 10^(db/20).",
	Params: []param.Param{
		{Name: "db", Help: "Gain in power", Unit: "dB", Required: true, Min: -200, Max: 150, Live: true},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		s := &gain{}
		err := s.Tune(v, 0)
		return s, err
	},
}

type gain struct {
	db, amplitude float64

	tunedAt int64
	ramping bool
	ramp    envelope
}

func (s *gain) Tune(v param.Values, at int64) error {
	s.db = v.Float("db")
	s.amplitude = math.Sqrt(fromDB(s.db))
	s.tunedAt = at
	s.ramping = false
	return nil
}

func (s *gain) Ramp(_ string, to float64, samples int64) bool {
	s.ramp.set(s.amplitude, to-s.db, samples)
	s.ramping = true
	return true
}

func (s *gain) Process(x []complex64, at int64) {
	if s.ramping {
		s.ramp.scale(x, at-s.tunedAt)
		return
	}
	dsp.Scale(dsp.Components(x), dsp.Components(x), float32(s.amplitude))
}

func (s *gain) Effect() Effect {
	return Effect{Gain: s.amplitude, Exact: true, Real: KeepsReal, Scope: OwnComponent}
}
