package blockcode

import (
	"math"
	"testing"

	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/model/training/trainingtest"
)

// forEach runs a test on an untrained task of each sort.
func forEach(t *testing.T, test func(*testing.T, *Trainer)) {
	gam, err := codebook.GAM(4, 3)
	check.OK(t, err)
	random, err := codebook.Gaussian(3, 6, 1)
	check.OK(t, err)

	for name, recipe := range map[string]Recipe{
		"autoencoder":    {K: 3, N: 5, Hidden: []int{6, 4}},
		"repeated words": {Book: gam, Output: model.Softmax},
		"bit by bit":     {Book: random, Hidden: []int{7}, Output: model.Sigmoid},
		"symbolwise":     {K: 3, N: 5, Hidden: []int{6, 4}, Degree: 4},
		"He et al.": {
			Book: gam, Hidden: []int{12, 8}, Output: model.Sigmoid, ReLU: true, Raw: true, Loss: SquaredError,
		},
	} {
		t.Run(name, func(t *testing.T) { test(t, newTrainer(t, recipe)) })
	}
}

func newTrainer(t *testing.T, recipe Recipe) *Trainer {
	t.Helper()
	const noise = 0.5
	network, err := New("test", recipe.Architecture(noise))
	check.OK(t, err)
	network.Params().Initialise(1)
	link := training.Context{Forward: trainingtest.Channel("forward", 0.9, noise)}
	trainer, err := NewTrainer(network, recipe, link)
	check.OK(t, err)
	return trainer
}

func TestGradientsEqualFiniteDifferences(t *testing.T) {
	forEach(t, func(t *testing.T, trainer *Trainer) {
		trainingtest.Gradients(t, trainer, training.Step{Batch: 3 * layers.Tile}, 3e-4)
	})
}

func TestASavedReceiverMakesTheErrorsThatTrainingCounted(t *testing.T) {
	forEach(t, func(t *testing.T, trainer *Trainer) {
		score := trainer.Gradient(training.Step{Batch: layers.Tile}, make([]float32, len(trainer.params.Values)))
		network, err := Load(trainingtest.Saved(t, trainer), "test")
		check.OK(t, err)

		tile := trainer.workers[0]
		wrong := 0.0
		for block, message := range network.Decider().Decide(tile.received, layers.Tile) {
			if message != tile.labels[block] {
				wrong++
			}
		}
		check.Equal(t, "error rate", wrong/layers.Tile, score.ErrorRate)
	})
}

func TestDecidingAllocatesNothing(t *testing.T) {
	forEach(t, func(t *testing.T, trainer *Trainer) {
		decider, received := trainer.Decider(), layers.NewMatrix(trainer.inputs())
		check.NoAllocs(t, func() { decider.Decide(received, layers.Tile) })
	})
}

// While the weights stay as they are, a step's loss tells which tile it drew.
func TestAFixedSetRepeatsItsExamples(t *testing.T) {
	const k, steps = 3, 60
	book, err := codebook.Gaussian(k, 6, 1)
	check.OK(t, err)
	for size, tiles := range map[int]int{0: steps, 1: 1, 4 * layers.Tile >> k: 4} {
		trainer := newTrainer(t, Recipe{Book: book, Output: model.Softmax, SetSize: size})
		grad := make([]float32, len(trainer.params.Values))
		losses := map[float64]bool{}
		for number := range steps {
			losses[trainer.Gradient(training.Step{Number: number, Batch: layers.Tile}, grad).Loss] = true
		}
		check.Equal(t, "different tiles", len(losses), tiles)
	}
}

// The outputs are the probabilities of a 1: 1/2 for a logit of 0, and 1/4 for one of ln 3.
func TestSquaredErrorIsThatOfTheBitsProbabilities(t *testing.T) {
	logits, signs := layers.NewMatrix(2), layers.NewMatrix(2)
	logits.Row(1).Shift(float32(math.Log(3)))
	signs.Shift(-1) // both bits are 1
	score := squaredError(logits, signs)
	check.Near(t, "loss", score.Loss/layers.Tile, 0.5*0.5+0.75*0.75, 1e-5)
	check.Equal(t, "wrong blocks", score.ErrorRate, layers.Tile)
}

func TestAReceiverGetsAWarningUntilItHasLearned(t *testing.T) {
	forEach(t, func(t *testing.T, trainer *Trainer) {
		grad := make([]float32, len(trainer.params.Values))
		if !trainer.Learned { // an autoencoder starts from the nearest word
			trainer.Gradient(training.Step{Batch: 1}, grad)
			warning, err := trainer.Check()
			check.OK(t, err)
			check.Mentions(t, warning, "nearest word")
		}

		const steps = 400
		adam := layers.Adam{Clip: 1}
		for number := range steps {
			clear(grad)
			trainer.Gradient(training.Step{Number: number, Batch: layers.Tile}, grad)
			adam.Step(trainer.Params(), grad, 0.02)
		}
		trainer.Finish(training.Step{Number: steps})
		warning, err := trainer.Check()
		check.OK(t, err)
		check.Equal(t, "warning", warning, "")
	})
}

func TestHeavyNoiseAloneMakesNoReceiverPoor(t *testing.T) {
	const guessedRight = 2
	check.Equal(t, "level with the nearest word", poor(3861, 3857, guessedRight), false)
	check.Equal(t, "far behind it", poor(4050, 3857, guessedRight), true)
	check.Equal(t, "both guess", poor(4093, 4094, guessedRight), true)
}

func TestAnAutoencodersWordsHaveUnitPower(t *testing.T) {
	file, err := model.Open("autoencoder-7-4-p0")
	check.OK(t, err)
	network, err := Load(file, "autoencoder")
	check.OK(t, err)
	for message := range 16 {
		word := network.Book.Word(message)
		check.Near(t, "energy", dsp.Dot(word, word), 7, 1e-5)
	}
}

func TestBadArchitecturesAreRefused(t *testing.T) {
	for want, a := range map[string]Architecture{
		"hidden layers": {K: 2, N: 4, Hidden: []int{0}, Output: model.Softmax},
		"cannot be":     {K: 2, N: 4, Output: model.Sigmoid, Learned: true},
		"at most 12":    {K: 13, N: 26, Output: model.Softmax},
		"-1 samples":    {K: 2, N: 2, Output: model.Softmax, Samples: -1},
		"degree":        {K: 2, N: 4, Output: model.Softmax, Degree: 3},
	} {
		_, err := New("test", a)
		check.Refused(t, err, want)
	}
}
