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
		{Name: "phase_deg", Help: "Error in the angle between them", Unit: "degrees", Default: "0", Min: -90, Max: 90, Live: true},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		g := math.Pow(10, v.Float("db")/40)
		sin, cos := math.Sincos(v.Float("phase_deg") * math.Pi / 360)
		return &iqImbalance{float32(g * cos), float32(sin / g), float32(g * sin), float32(cos / g)}, nil
	},
}

type iqImbalance struct{ ii, iq, qi, qq float32 }

func (s *iqImbalance) Process(x []complex64, _ int64) {
	for i, c := range x {
		x[i] = complex(s.ii*real(c)+s.iq*imag(c), s.qi*real(c)+s.qq*imag(c))
	}
}

func (s *iqImbalance) Effect() Effect { return Effect{Gain: 1} }
