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
	New: newBlockFading,
}

// leastEqualizedGain keeps the equaliser from dividing by zero in a deep fade.
const leastEqualizedGain = 1e-6

// blockFading draws a gain for each block from the block's number. A feedback code
// is real, so I and Q of a sample belong to two blocks, and each has its own gain.
// A block keeps its place in the slot in every round, and so meets the same gain.
type blockFading struct {
	random    *dsp.Random
	slots     Slots
	equalize  bool
	direct    float32 // amplitude
	scattered float64 // power
	draws     [1024]complex64
}

func newBlockFading(v param.Values, env Env) (Stage, error) {
	if env.Slots.Size == 0 {
		return nil, v.Fail("", errors.New("needs a feedback code, whose blocks it follows"))
	}

	// The draws belong to the direction and not to the stage, so that a stage
	// that equalises finds the gains of the one that fades.
	env.Path = "forward"
	if env.inFeedbackChain() {
		env.Path = "feedback"
	}

	k := v.Float("k_factor")
	return &blockFading{
		random:    env.Random("block-fading"),
		slots:     env.Slots,
		equalize:  v.Bool("equalize"),
		direct:    float32(math.Sqrt(k / (k + 1))),
		scattered: 1 / (k + 1),
	}, nil
}

func (s *blockFading) Process(x []complex64, at int64) { s.Slopes(dsp.Components(x), x, at) }

// Slopes multiplies values, which has two for each sample, by their gains. The
// stage is linear, so this serves for the samples and for training's gradients.
func (s *blockFading) Slopes(values []float32, _ []complex64, at int64) {
	for len(values) > 0 {
		batch, _, _ := s.slots.At(at / s.slots.Size)
		inSlot := at % s.slots.Size
		leftInSlot := int(2 * (s.slots.Size - inSlot))

		draws := s.draws[:min(len(values), len(s.draws), leftInSlot)]
		clear(draws)
		s.random.AddGaussian(draws, 2*(batch*s.slots.Size+inSlot), s.scattered)

		for i, h := range draws {
			re := real(h) + s.direct
			gain := float32(math.Sqrt(float64(re*re + imag(h)*imag(h))))
			if s.equalize {
				gain = 1 / max(gain, leastEqualizedGain)
			}
			values[i] *= gain
		}
		values = values[len(draws):]
		at += int64(len(draws) / 2)
	}
}

func (s *blockFading) Effect() Effect { return Effect{Gain: 1, Scope: OwnComponent} }
