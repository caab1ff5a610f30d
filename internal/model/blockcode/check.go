package blockcode

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// A receiver is judged on so many new blocks.
const (
	checkTiles  = 32
	checkBlocks = checkTiles * layers.Tile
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

	guessedRight := checkBlocks * math.Exp2(-float64(t.K))
	if !poor(wrong, nearestWrong, guessedRight) {
		return "", nil
	}
	const text = "the receiver gets %.0f of %d new blocks wrong, where the nearest word gets %.0f and guessing %.0f; " +
		"raise train.steps, or lower train.learning_rate"
	return fmt.Sprintf(text, wrong, checkBlocks, nearestWrong, checkBlocks-guessedRight), nil
}

// poor tells whether a receiver is far behind the nearest word, or no better than
// guessing. In heavy noise all receivers err often, so their successes are compared too.
func poor(wrong, nearestWrong, guessedRight float64) bool {
	const factor, luckyErrors, luckyDeviations = 3, 20, 4
	right, nearestRight := checkBlocks-wrong, checkBlocks-nearestWrong
	return wrong > factor*nearestWrong+luckyErrors ||
		right < nearestRight/factor ||
		right < guessedRight+luckyDeviations*math.Sqrt(guessedRight)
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
