package bounds

import (
	"math"
	"testing"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/internal/check"
)

// With one kind of noise the bound has a closed form. Its freer choice of the
// output's density can only raise it.
func TestWithoutImpulsesTheBoundIsTheMetaconverse(t *testing.T) {
	for _, noise := range []codecs.Mixture{{Quiet: 0.5}, {Quiet: 0.01, Impulse: 0.5, Probability: 1}} {
		check.Near(t, "bound", Impulsive(4, 7, noise), Metaconverse(4, 7, 2), 0.001)
	}
}

// A separate NumPy program gave 0.616 for Vedula et al.'s noise at a probability of 0.9.
func TestTheImpulsiveBoundOfVedulasNoise(t *testing.T) {
	variance := func(ebn0 float64) float64 { return 7.0 / 8 * math.Pow(10, -ebn0/10) }
	noise := codecs.Mixture{Quiet: variance(3), Impulse: variance(-7), Probability: 0.9}
	check.Near(t, "bound", Impulsive(4, 7, noise), 0.616, 0.002)
}

// One bit in one symbol has only the words +1 and -1.
func TestTheImpulsiveBoundLiesBelowBPSK(t *testing.T) {
	bpsk := 0.7*modulation.Q(2) + 0.3*modulation.Q(0.5)
	bound := Impulsive(1, 1, codecs.Mixture{Quiet: 0.25, Impulse: 4, Probability: 0.3})
	if bound > bpsk || bound < bpsk/3 {
		t.Errorf("%g is not a little below %g", bound, bpsk)
	}
}

func TestImpulsiveGivesNaNForWhatItCannotBound(t *testing.T) {
	for _, rate := range []float64{
		Impulsive(4, MaxImpulsiveSymbols+1, codecs.Mixture{Quiet: 1}),
		Impulsive(4, 7, codecs.Mixture{}),
		Impulsive(4, 7, codecs.Mixture{Quiet: 1, Impulse: 2, Probability: 1.5}),
	} {
		check.Equal(t, "NaN", math.IsNaN(rate), true)
	}
}
