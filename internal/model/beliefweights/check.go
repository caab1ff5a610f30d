package beliefweights

import (
	"fmt"

	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// Weights are judged on checkTiles of new words. They are poor if they make poorFactor
// times the errors of the decoder that training starts from, and luckyErrors more.
const (
	checkTiles  = 8
	poorFactor  = 1.5
	luckyErrors = 10
)

// Finish implements training.Task.
func (t *Trainer) Finish(step training.Step) { t.unseen = int64(step.Number) * training.StepTiles }

// Check implements training.Checked. It warns if training has made the decoder worse.
func (t *Trainer) Check() (warning string, err error) {
	untrained, err := New(t.Architecture, t.h)
	if err != nil {
		return "", err
	}
	untrained.params.Initialise(0) // no starting value is random

	before, after := t.wrongWords(untrained.Options()), t.wrongWords(t.Options())
	if float64(after) < poorFactor*float64(before)+luckyErrors {
		return "", nil
	}
	return fmt.Sprintf("the decoder gets %d of %d new words wrong, and only %d before training; "+
		"lower train.learning_rate, or raise train.sharpness", after, checkTiles*layers.Tile, before), nil
}

// wrongWords counts the new words that a decoder leaves with a wrong bit.
func (t *Trainer) wrongWords(decoder bp.Options) (count int) {
	t.decoder = decoder
	t.orders = bp.Permutations(t.h.N, t.Iterations, 1)
	w := t.workers[0]
	for tile := range int64(checkTiles) {
		t.decode(w, t.unseen+tile)
		var failed [layers.Tile]bool
		for i, total := range w.records[len(w.records)-1].totals {
			if word := i % layers.Tile; total <= 0 && !failed[word] {
				failed[word] = true
				count++
			}
		}
	}
	return count
}
