package beliefweights

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/bch"
	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/model/training/trainingtest"
)

const noise = 0.8

// bchMatrix returns the parity-check matrix of a BCH code of length 15.
func bchMatrix(t *testing.T, k int) *linear.Matrix {
	t.Helper()
	code, err := bch.New(15, k)
	check.OK(t, err)
	return code.H
}

func newTrainer(t *testing.T, a Architecture, h *linear.Matrix) *Trainer {
	t.Helper()
	a.Matrix = h.Fingerprint()
	weights, err := New(a, h)
	check.OK(t, err)
	weights.Params().Initialise(1)
	link := training.Context{Forward: trainingtest.Channel("forward", 1, noise)}
	trainer, err := NewTrainer(weights, codecs.Mixture{Quiet: noise}, Loss{Sharpness: 1.5, Discount: 0.7}, link)
	check.OK(t, err)
	return trainer
}

func TestGradientsEqualFiniteDifferences(t *testing.T) {
	for _, sharing := range []string{None, Shared, PerIteration, PerEdge, Full} {
		for _, redundant := range []bool{false, true} {
			t.Run(fmt.Sprint(sharing, " redundant ", redundant), func(t *testing.T) {
				a := Architecture{Iterations: 5, Redundant: redundant, Sharing: sharing}
				trainer := newTrainer(t, a, bchMatrix(t, 7))
				trainingtest.Gradients(t, trainer, training.Step{Batch: 2 * layers.Tile}, 2e-5)
			})
		}
	}
}

func TestEachIterationCountsForTheDiscountOfTheNext(t *testing.T) {
	for discount, want := range map[float64][]float64{1: {1, 1, 1}, 0.5: {3.0 / 7, 6.0 / 7, 12.0 / 7}, 0: {0, 0, 3}} {
		for i, share := range (Loss{Discount: discount}).shares(3) {
			check.Near(t, "share", float64(share), want[i]/3, 1e-6)
		}
	}
}

func TestWithoutWeightsOnlyDampingAndMixingAreLearned(t *testing.T) {
	trainer := newTrainer(t, Architecture{Iterations: 4, Redundant: true, Sharing: None}, bchMatrix(t, 7))
	before := trainer.Options()
	grad := make([]float32, len(trainer.params.Values))
	trainer.Gradient(training.Step{Batch: layers.Tile}, grad)
	adam := layers.Adam{Clip: 1}
	adam.Step(trainer.Params(), grad, 0.1)

	after := trainer.Options()
	check.Equal(t, "both moved", after.Damping != before.Damping && after.Mixing != before.Mixing, true)
	check.Equal(t, "channel weight", after.ChannelWeights[3][5], 1)
	check.Equal(t, "edge weight", after.EdgeWeights[3][5], 1)
}

func TestWeightsThatHarmTheDecoderGetAWarning(t *testing.T) {
	trainer := newTrainer(t, Architecture{Iterations: 5, Sharing: Shared}, bchMatrix(t, 7))
	warning, err := trainer.Check()
	check.OK(t, err)
	check.Equal(t, "warning at the start", warning, "")

	clear(trainer.edge.In(trainer.params.Values))
	warning, err = trainer.Check()
	check.OK(t, err)
	check.Mentions(t, warning, "before training")
}

// With no weight on the checks' answers, the decoder is the sign of each symbol.
func TestWithoutAnswersTheErrorRateIsThatOfBPSK(t *testing.T) {
	const words, n = 20 * layers.Tile, 15
	trainer := newTrainer(t, Architecture{Iterations: 2, Sharing: Shared}, bchMatrix(t, 7))
	clear(trainer.edge.In(trainer.params.Values))
	score := trainer.Gradient(training.Step{Batch: words}, make([]float32, len(trainer.params.Values)))
	wrong := int64(math.Round(score.ErrorRate * words * n))
	check.Rate(t, "bit errors", wrong, words*n, math.Erfc(math.Sqrt(1/(2*noise)))/2, 0)
}

func TestSavedWeightsLoadOnlyForTheirMatrix(t *testing.T) {
	h := bchMatrix(t, 7)
	trainer := newTrainer(t, Architecture{Iterations: 3, Redundant: true, Sharing: Full}, h)
	for i := range trainer.params.Values {
		trainer.params.Values[i] = float32(i) / 100
	}
	file := trainingtest.Saved(t, trainer)

	loaded, err := Load(file, h)
	check.OK(t, err)
	check.Equal(t, "the same decoder", reflect.DeepEqual(loaded.Options(), trainer.Options()), true)
	_, err = Load(file, bchMatrix(t, 11))
	check.Refused(t, err, "another parity-check matrix")
}
