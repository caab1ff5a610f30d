package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var amplifierDef = Def[Stage]{
	Name: "amplifier",
	Help: "Rapp compression with unit small-signal gain: y = x / (1 + u^p)^(1/2p), " +
		"turned by am_pm_deg u / (1 + u), where u is |x|^2 over the saturated power.",
	Params: []param.Param{
		{
			Name: "backoff_db", Unit: "dB", Required: true, Min: -100, Max: 100, Live: true,
			Help: "Saturated output power over the reference power of 1",
		},
		{Name: "smoothness", Help: "p; higher is a sharper knee", Default: "2", Min: 0.1, Max: 100, Live: true},
		{
			Name: "am_pm_deg", Unit: "degrees", Default: "0", Min: -360, Max: 360, Live: true,
			Help: "Phase shift deep in saturation",
		},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		return &amplifier{
			perSaturation: 1 / fromDB(v.Float("backoff_db")),
			smoothness:    v.Float("smoothness"),
			fullTurn:      v.Float("am_pm_deg") / 360,
		}, nil
	},
}

// amplifier follows Rapp's model of a solid-state power amplifier, in which the
// gain depends only on u, the sample's power over the saturated power.
type amplifier struct {
	perSaturation float64 // 1 over the saturated power
	smoothness    float64 // p
	fullTurn      float64 // the phase shift deep in saturation, in turns

	turns   [512]float32
	phasors [512]complex64
}

// gain returns (1 + u^p)^(-1/2p).
func (s *amplifier) gain(u float64) float64 {
	p := s.smoothness
	switch {
	case p == 2: // the usual value needs no logarithm
		return 1 / math.Sqrt(math.Sqrt(1+u*u))
	case u > 1: // u^p could overflow, so it is taken out of the bracket
		return math.Exp(-math.Log1p(math.Pow(u, -p))/(2*p)) / math.Sqrt(u)
	}
	return math.Exp(-math.Log1p(math.Pow(u, p)) / (2 * p))
}

func (s *amplifier) Process(x []complex64, _ int64) {
	for len(x) > 0 {
		n := min(len(x), len(s.turns))
		for i, c := range x[:n] {
			re, im := float64(real(c)), float64(imag(c))
			u := (re*re + im*im) * s.perSaturation
			gain := float32(s.gain(u))
			x[i] = complex(gain*real(c), gain*imag(c))
			s.turns[i] = float32(s.fullTurn * u / (1 + u))
		}
		if s.fullTurn != 0 {
			dsp.Phasors(s.phasors[:n], s.turns[:])
			dsp.Multiply(x[:n], x, s.phasors[:], 1)
		}
		x = x[n:]
	}
}

func (s *amplifier) Effect() Effect {
	if s.fullTurn != 0 {
		return Effect{Gain: 1, Real: NeedsAnalytic, Scope: OwnSample}
	}
	return Effect{Gain: 1, Real: KeepsReal, Scope: OwnSample}
}
