package feedbackcode

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/internal/layers"
)

// A code is judged on checkTiles of new blocks. It is poor if it makes poorFactor
// times the errors of repetition and luckyErrors more, or is near to guessing.
const (
	checkTiles  = 32
	poorFactor  = 2
	luckyErrors = 20
	nearGuess   = 0.9
)

// Check implements training.Checked. It warns of a code that has collapsed, or has
// learned less than to repeat its bits. An adaptive code is judged at its lowest SNR.
func (t *Trainer) Check() (warning string, err error) {
	const blocks = checkTiles * layers.Tile
	step := t.step // the last of the calibration
	step.Batch = layers.Tile
	w, wrong := t.workers[0], 0.0
	for range checkTiles {
		step.Number++
		t.begin(step, 0)
		t.forwardFactor, t.feedbackFactor = 1, 1
		t.transmit(false)
		t.each(t.decode)
		wrong += w.wrong
		w.loss, w.wrong = 0, 0
		clear(w.grad)
	}

	noise := t.Noise
	if t.Adaptive() {
		noise = t.noiseAtKnot(0)
	}
	wrongBit := modulation.Q(math.Sqrt(float64(t.N) / float64(t.K) / noise))
	repeating := blocks * (1 - math.Pow(1-wrongBit, float64(t.K)))
	guessing := blocks * (1 - math.Exp2(-float64(t.K)))
	if wrong < min(poorFactor*repeating+luckyErrors, nearGuess*guessing) {
		return "", nil
	}
	return fmt.Sprintf("the code gets %.0f of %d new blocks wrong, where repetition in Gaussian noise gets %.0f "+
		"and guessing %.0f; raise train.steps, lower train.learning_rate, or turn train.gated off if it is on",
		wrong, blocks, repeating, guessing), nil
}
