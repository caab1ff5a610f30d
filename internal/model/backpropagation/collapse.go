package backpropagation

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/internal/model/training"
)

// When a cascade's output has little to do with the target, the quickest way to a
// smaller error is silence, whose loss is 1. No slope leads out of that again. It
// happens when the first filters are too short for the dispersion, or when taps are
// pruned too fast. This file recovers from the first, Trainer.advance guards against
// the second, and Check refuses whatever still ends so.
const (
	// A cascade has collapsed if its loss is above silentLoss, or above both poorLoss
	// and that of the linear receiver.
	silentLoss = 0.8
	poorLoss   = 0.1

	// A recovery starts from filters that are longer by up to mostExtraTaps, and takes
	// recoverySteps for each pair of taps that it must prune again.
	mostExtraTaps = 8
	recoverySteps = 80
	recoveryBatch = 2048

	// checkBatch is how many symbols a cascade is judged on.
	checkBatch = 16384
	// A model gets a warning if it is this far below the linear receiver, or below
	// backpropagation by FFT with one step in each span.
	linearMarginDB = 0.5
	exactMarginDB  = 3
)

// collapsed tells whether a cascade with this loss is of no use.
func (t *Trainer) collapsed(loss float64) bool {
	return !(loss <= silentLoss) || loss > max(poorLoss, t.linearLoss)
}

// judge returns the loss of the present weights.
func (t *Trainer) judge() float64 {
	loss, _ := t.fit(t.params.Values, training.Step{Batch: checkBatch}, nil)
	return loss
}

// startOver looks for a better start than the present weights. It takes the shortest
// longer filters that work as they are designed, and prunes them to this cascade's start.
func (t *Trainer) startOver() {
	for extra := 2; extra <= mostExtraTaps; extra += 2 {
		architecture := t.Architecture
		architecture.Start += extra
		architecture.Lengths = slices.Repeat([]int{t.Start}, len(t.Lengths))
		weights, err := New(architecture)
		if err != nil {
			return // there are no longer filters
		}
		longer := *t
		longer.Weights, longer.pruning = weights, weights.pruningOrder()
		if !longer.hasSamples() {
			return
		}
		weights.params.Initialise(t.seed)
		longer.Begin()
		if longer.judge() > silentLoss {
			continue
		}

		steps := recoverySteps * extra / 2
		for number := range steps {
			share := 1 / float64(steps)
			step := training.Step{Number: number, Batch: recoveryBatch, Done: float64(number) * share, Share: share}
			longer.advance(step, longer.forcedMoves(step), mostSplits)
		}
		if longer.judge() < t.judge() {
			t.adopt(weights)
		}
		return
	}
}

// adopt takes the values of a cascade whose filters have been pruned to this one's start.
func (w *Weights) adopt(pruned *Weights) {
	from, to := pruned.params.Values, w.params.Values
	for filter := range w.Lengths {
		copy(to[w.tapPlace(filter, 0):w.tapPlace(filter+1, 0)], from[pruned.tapPlace(filter, 0):])
	}
	copy(to[w.kerrPlace(0, 0):], from[pruned.kerrPlace(0, 0):]) // and all that follows the Kerr factors
}

// Check implements training.Checked.
func (t *Trainer) Check() (warning string, err error) {
	loss := t.judge()
	learnedDB, linearDB, exactDB := snrDB(loss), snrDB(t.linearLoss), snrDB(t.exactLoss)
	figures := fmt.Sprintf("the model gives an effective SNR of %.1f dB, where cdc gives %.1f dB and dbp %.1f dB",
		learnedDB, linearDB, exactDB)
	const advice = "raise train.taps, train.start_taps or train.steps"
	switch {
	case t.collapsed(loss) && min(t.linearLoss, t.exactLoss) > silentLoss:
		return "", fmt.Errorf("training collapsed: %s; check the fibre's parameters and launch_dbm, "+
			"that recordings start at the same instant, and that PMD has a polarization-equalizer", figures)
	case t.collapsed(loss):
		return "", fmt.Errorf("training collapsed: %s; %s", figures, advice)
	case learnedDB < max(linearDB-linearMarginDB, exactDB-exactMarginDB):
		return figures + "; " + advice, nil
	}
	return "", nil
}

func snrDB(loss float64) float64 { return -10 * math.Log10(loss) }
