package sim

import (
	"fmt"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan/plantest"
)

// The rates of the code on I alone are from the result files of Vedula et al.'s
// program. The last are those of a separate NumPy program.
func TestLimitersAboveTheMeanMatchKnownRates(t *testing.T) {
	for _, c := range []struct {
		axes, rx string
		rates    [3]float64
	}{
		{"i", "type: gain, db: 0", [3]float64{.0305, .1270, .4370}},
		{"i", "type: clip, threshold: mean", [3]float64{.0317, .0956, .4039}},
		{"i", "type: blank, threshold: mean, factor: 2", [3]float64{.0378, .1057, .4617}},
		{"both", "type: blank, threshold: mean, factor: 1.5, mode: component", [3]float64{.155, .205, .502}},
	} {
		for i, p := range []float64{0, 0.1, 0.5} {
			r := simulate(t, plantest.OverImpulses("type: hamming, axes: "+c.axes, p), "rx=[{"+c.rx+"}]")
			check.Rate(t, fmt.Sprint(c.rx, " at ", p), r.BlockErrors, r.Blocks, c.rates[i], 0.02)
			check.Near(t, "power", *r.TXPower, 1, 1e-3)
		}
	}
}

// The (15,11) Hamming code gives 0.218 with the best receiver that there is.
func TestTheSymbolwiseAutoencoderBeatsHamming(t *testing.T) {
	r := simulate(t, "autoencoder-15-11-symbolwise", "seed=42", "stop={blocks: 2e4}")
	check.Near(t, "power", *r.TXPower, 1, 1e-3)
	if r.BLERCI[1] > 0.2 {
		t.Errorf("%d errors in %d blocks", r.BlockErrors, r.Blocks)
	}
}

// The rate is that of maximum likelihood in a separate NumPy program.
func TestTheDeepReceiverOfRawSamplesIsNearMaximumLikelihood(t *testing.T) {
	r := simulate(t, "gam-deep", "seed=42", "stop={blocks: 1e5}")
	check.Rate(t, "symbol errors", r.BlockErrors, r.Blocks, 9.4e-3, 0.15)
}
