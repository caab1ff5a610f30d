package blockcode

import (
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
)

// The losses that a receiver can minimise.
const (
	CrossEntropy = "cross-entropy"
	SquaredError = "squared-error" // of each bit's probability, so it needs model.Sigmoid
)

// negligibleError is too small to learn from. Its square would only breed denormal
// numbers, which are slow.
const negligibleError = 1e-6

// score returns a tile's summed score, and replaces the logits with their gradient.
func (t *Trainer) score(w *worker) training.Score {
	var score training.Score
	if t.Output == model.Softmax {
		score.Loss, score.ErrorRate = layers.Softmax(w.logits, &w.labels, w.ones)
		return score
	}

	for i := range w.signs {
		row, block := i/layers.Tile, i%layers.Tile
		bit := w.labels[block] >> (t.K - 1 - row) & 1
		w.signs[i] = 1 - 2*float32(bit)
	}
	if t.recipe.Loss == SquaredError {
		return squaredError(w.logits, w.signs)
	}
	score.Loss, score.ErrorRate = layers.Logistic(w.logits, w.signs, w.ones)
	return score
}

// squaredError is layers.Logistic for the squared distance between each bit and its
// output. That distance is p = sigmoid(-sign x logit), the probability of the wrong
// bit, so the gradient at the logit is -2 sign p^2 (1 - p).
func squaredError(logits, signs layers.Matrix) training.Score {
	for i, sign := range signs {
		logits[i] *= -sign
	}
	logits.Sigmoid()

	var score training.Score
	var failed [layers.Tile]bool
	for i, p := range logits {
		if p < negligibleError {
			p = 0
		}
		if block := i % layers.Tile; p >= 0.5 && !failed[block] {
			failed[block] = true
			score.ErrorRate++
		}
		score.Loss += float64(p * p)
		logits[i] = -2 * signs[i] * p * p * (1 - p)
	}
	return score
}
