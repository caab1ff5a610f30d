package stages

import (
	"math"

	"github.com/iqloop/iqloop/stages/param"
)

var iqImbalanceDef = Def[Stage]{
	Name: "iq-imbalance",
	Help: "Makes I stronger than Q and brings their axes closer than 90 degrees, half of each on either branch.",
	Params: []param.Param{
		{Name: "db", Help: "Gain of I over that of Q", Unit: "dB", Default: "0", Min: -40, Max: 40, Live: true},
		{
			Name: "phase_deg", Unit: "degrees", Default: "0", Min: -90, Max: 90, Live: true,
			Help: "Error in the angle between them",
		},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		// Each branch gets half of the decibels and half of the angle.
		gain := math.Pow(10, v.Float("db")/40)
		sin, cos := math.Sincos(v.Float("phase_deg") * math.Pi / 360)
		return &iqImbalance{
			ii: float32(gain * cos),
			iq: float32(sin / gain),
			qi: float32(gain * sin),
			qq: float32(cos / gain),
		}, nil
	},
}

// iqImbalance is a real 2 by 2 matrix: iq is the share of the input's Q in the output's I, and so on.
type iqImbalance struct{ ii, iq, qi, qq float32 }

func (s *iqImbalance) Process(x []complex64, _ int64) {
	for i, c := range x {
		x[i] = complex(s.ii*real(c)+s.iq*imag(c), s.qi*real(c)+s.qq*imag(c))
	}
}

func (s *iqImbalance) Effect() Effect { return Effect{Gain: 1, Scope: OwnSample} }
