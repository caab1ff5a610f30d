package backpropagation

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/model/training/trainingtest"
)

var link = fiber.Link{Spans: 2, SpanKm: 80, LossDB: 0.2, Beta2: -21.683, Gamma: 1.3, LaunchDBm: 5, Bandwidth: 21.4e9}

// newTrainer returns a task whose input is its target plus Gaussian noise of this power.
func newTrainer(t *testing.T, recipe Recipe, link fiber.Link, noise float64) *Trainer {
	t.Helper()
	const symbols = 8192
	pair := training.Pair{Filter: []complex64{1}, Every: 1}
	for p := range uint64(link.Polarizations()) {
		target, input := check.Signal(2*p+1, symbols), check.Signal(2*p+2, symbols)
		for i, z := range input {
			input[i] = target[i] + z*complex(float32(math.Sqrt(noise)), 0)
		}
		pair.Target, pair.Input = append(pair.Target, target), append(pair.Input, input)
	}

	weights, err := New(recipe.Architecture(link))
	check.OK(t, err)
	trainer, err := NewTrainer(weights, link, pair, 1)
	check.OK(t, err)
	trainer.Params().Initialise(1)
	trainer.Begin()
	return trainer
}

// The gradient of the mean squared error is 2 J'e.
func TestSlopesEqualFiniteDifferences(t *testing.T) {
	dual := link
	dual.Dual = true
	t.Run("one polarisation", func(t *testing.T) { checkSlopes(t, link) })
	t.Run("two polarisations", func(t *testing.T) { checkSlopes(t, dual) })
}

func checkSlopes(t *testing.T, link fiber.Link) {
	trainer := newTrainer(t, Recipe{Taps: []int{3}, StartTaps: 5, Neighbours: 2}, link, 0.01)
	step := training.Step{Batch: 2 * segment}
	weights := trainer.remaining()
	check.Equal(t, "weights", len(weights), len(trainer.params.Values)-1) // all but the damping
	_, normal := trainer.fit(trainer.params.Values, step, weights)

	const distance = 2e-3
	for i, w := range weights {
		lossAt := func(move float32) float64 {
			values := slices.Clone(trainer.params.Values)
			values[w.place] += move
			loss, _ := trainer.fit(values, step, nil)
			return loss
		}
		want := (lossAt(distance) - lossAt(-distance)) / (2 * distance)
		check.Near(t, fmt.Sprintf("%+v", w), 2*normal.At(i, len(weights)), want, 0.01*math.Abs(want)+2e-4)
	}
}

// On noise of power N alone, no receiver does better than the Wiener filter's N / (1 + N).
func TestTrainingPrunesAndReachesTheWienerError(t *testing.T) {
	const steps, noise = 30, 0.25
	trainer := newTrainer(t, Recipe{Taps: []int{3, 1}, StartTaps: 5}, link, noise)
	var score training.Score
	for number := range steps {
		step := training.Step{Number: number, Batch: 16 * segment, Done: float64(number) / steps, Share: 1.0 / steps}
		score = trainer.Improve(step)
	}
	check.Near(t, "mean squared error", score.Loss, noise/(1+noise), 0.015)

	cascade, err := Load(trainingtest.Saved(t, trainer), link)
	check.OK(t, err)
	check.Equal(t, "taps of the first filter", len(cascade.Filters[0].Taps()), 3)
	check.Equal(t, "taps of the second filter", len(cascade.Filters[1].Taps()), 1)
	trained := trainer.cascade(trainer.params.Values, trainer.step)
	check.Equal(t, "the same cascade", reflect.DeepEqual(cascade, trained), true)
}

func TestAModelFollowsTheLaunchPowerButNotTheDispersion(t *testing.T) {
	trainer := newTrainer(t, Recipe{Taps: []int{3}, StartTaps: 3}, link, 0)
	file := trainingtest.Saved(t, trainer)

	louder := link
	louder.LaunchDBm += 10
	cascade, err := Load(file, louder)
	check.OK(t, err)
	check.Near(t, "Kerr angle over the trained one", float64(cascade.Kerr[0][0])/trainer.step.Kerr, 10, 1e-4)

	longer := link
	longer.Spans++
	_, err = Load(file, longer)
	check.Refused(t, err, "this link has 3 spans")
}
