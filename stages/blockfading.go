package stages

import (
	"errors"
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var blockFadingDef = Def[Stage]{
	Name: "block-fading",
	Help: "Gives each block of a feedback code its own Rician gain |h|, of unit mean power, for all its rounds. " +
		"The phase is taken as known and removed. The two directions fade independently.",
	Params: []param.Param{
		{Name: "k_factor", Help: "Direct over scattered power, linear; 0 is Rayleigh", Required: true, Max: 1e9},
		{
			Name: "equalize", Kind: param.Bool, Default: "false",
			Help: "Divide by this direction's gains, as a receiver that knows them would; put it after the noise",
		},
	},
	New: func(v param.Values, env Env) (Stage, error) {
		if env.Slots.Size == 0 {
			return nil, v.Fail("", errors.New("needs a feedback code, whose blocks it follows"))
		}
		if env.Path = "forward"; env.Chain == "feedback" {
			env.Path = "feedback"
		}
		k := v.Float("k_factor")
		return &blockFading{
			random: env.Random("block-fading"), slots: env.Slots, equalize: v.Bool("equalize"),
			direct: float32(math.Sqrt(k / (k + 1))), scattered: 1 / (k + 1),
		}, nil
	},
}

type blockFading struct {
	random    *dsp.Random
	slots     Slots
	equalize  bool
	direct    float32
	scattered float64
	gains     [1024]complex64
}

func (s *blockFading) Process(x []complex64, at int64) { s.Slopes(dsp.Components(x), x, at) }

// Slopes multiplies values, which has two for each sample, by their gains.
func (s *blockFading) Slopes(values []float32, _ []complex64, at int64) {
	for len(values) > 0 {
		batch, _, _ := s.slots.At(at / s.slots.Size)
		lane := at % s.slots.Size
		gains := s.gains[:min(len(values), len(s.gains), int(2*(s.slots.Size-lane)))]
		clear(gains)
		s.random.AddGaussian(gains, 2*(batch*s.slots.Size+lane), s.scattered)
		for i, h := range gains {
			re := real(h) + s.direct
			gain := float32(math.Sqrt(float64(re*re + imag(h)*imag(h))))
			if s.equalize {
				gain = 1 / max(gain, 1e-6)
			}
			values[i] *= gain
		}
		values, at = values[len(gains):], at+int64(len(gains)/2)
	}
}

func (s *blockFading) Effect() Effect { return Effect{Gain: 1} }
