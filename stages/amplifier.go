package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var amplifierDef = Def[Stage]{
	Name: "amplifier",
	Help: "Rapp compression with unit small-signal gain: y = x / (1 + u^p)^(1/2p), turned by am_pm_deg u / (1 + u), where u is |x|^2 over the saturated power.",
	Params: []param.Param{
		{Name: "backoff_db", Help: "Saturated output power over the reference power of 1", Unit: "dB", Required: true, Min: -100, Max: 100, Live: true},
		{Name: "smoothness", Help: "p; higher is a sharper knee", Default: "2", Min: 0.1, Max: 100, Live: true},
		{Name: "am_pm_deg", Help: "Phase shift deep in saturation", Unit: "degrees", Default: "0", Min: -360, Max: 360, Live: true},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		return &amplifier{inverse: 1 / fromDB(v.Float("backoff_db")), p: v.Float("smoothness"), turn: v.Float("am_pm_deg") / 360}, nil
	},
}

type amplifier struct {
	inverse, p, turn float64
	turns            [512]float32
	phasors          [512]complex64
}

func (s *amplifier) gain(u float64) float64 {
	switch {
	case s.p == 2:
		return 1 / math.Sqrt(math.Sqrt(1+u*u))
	case u > 1: // u^p could overflow
		return math.Exp(-math.Log1p(math.Pow(u, -s.p))/(2*s.p)) / math.Sqrt(u)
	}
	return math.Exp(-math.Log1p(math.Pow(u, s.p)) / (2 * s.p))
}

func (s *amplifier) Process(x []complex64, _ int64) {
	for len(x) > 0 {
		n := min(len(x), len(s.turns))
		for i, c := range x[:n] {
			u := (float64(real(c))*float64(real(c)) + float64(imag(c))*float64(imag(c))) * s.inverse
			g := float32(s.gain(u))
			x[i], s.turns[i] = complex(g*real(c), g*imag(c)), float32(s.turn*u/(1+u))
		}
		if s.turn != 0 {
			dsp.Phasors(s.phasors[:n], s.turns[:])
			dsp.Multiply(x[:n], x, s.phasors[:], 1)
		}
		x = x[n:]
	}
}

func (s *amplifier) Effect() Effect { return Effect{Gain: 1} }
