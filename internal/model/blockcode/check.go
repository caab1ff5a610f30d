package blockcode

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// A receiver is judged on checkTiles of new blocks. It is poor if it makes poorFactor
// times the errors of the nearest word and luckyErrors more, or is near to guessing.
const (
	checkTiles  = 32
	poorFactor  = 3
	luckyErrors = 20
	nearGuess   = 0.9
)

// Finish implements training.Task.
func (t *Trainer) Finish(step training.Step) {
	t.refreshBook()
	t.unseen = int64(step.Number) * training.StepTiles
}

// Check implements training.Checked. It only warns, since a poor receiver may be
// just what a study of short trainings or small training sets is after.
func (t *Trainer) Check() (warning string, err error) {
	w, nearest := t.workers[0], t.Book.Nearest()
	var wrong, nearestWrong float64
	for tile := range int64(checkTiles) {
		t.draw(w, t.unseen+tile)
		wrong += w.errors(w.Decide(w.received, layers.Tile))
		nearestWrong += w.errors(nearest.Decide(w.averaged(), layers.Tile))
	}

	const blocks = checkTiles * layers.Tile
	guessing := blocks * (1 - math.Exp2(-float64(t.K)))
	if wrong < min(poorFactor*nearestWrong+luckyErrors, nearGuess*guessing) {
		return "", nil
	}
	return fmt.Sprintf("the receiver gets %.0f of %d new blocks wrong, where the nearest word gets %.0f "+
		"and guessing %.0f; raise train.steps, or lower train.learning_rate", wrong, blocks, nearestWrong, guessing), nil
}

// errors counts the decisions that differ from the tile's messages.
func (w *worker) errors(decided *[layers.Tile]uint32) (count float64) {
	for block, message := range decided {
		if message != w.labels[block] {
			count++
		}
	}
	return count
}

// averaged returns the received words, each the mean of its samples. The result is w.scratch.
func (w *worker) averaged() layers.Matrix {
	samples := max(w.Samples, 1)
	clear(w.scratch)
	for sample := range samples {
		w.scratch.Add(w.received.Rows(sample*w.N, w.N), 1/float32(samples))
	}
	return w.scratch
}
