package fiber

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

func propagateBoth(t *testing.T, steps []Step, pmd PMD, x Field) Field {
	t.Helper()
	stream, err := Manakov(steps, pmd, 2, nil)
	check.OK(t, err)
	y, _ := stream.Process(x, 0, true)
	return y
}

func scaled(x []complex64, gain complex64) []complex64 {
	y := make([]complex64, len(x))
	dsp.AddRamp(y, x, gain, 0, 0)
	return y
}

// Steady light turns by (8/9) gamma P Leff in each span, where P counts both
// polarisations, however they share it. Leff is 21.169 km.
func TestSelfPhaseIsEightNinthsOfThatOfOnePolarization(t *testing.T) {
	link := Link{Spans: 3, SpanKm: 80, LossDB: 0.2, Gamma: 1.3, LaunchDBm: 10, Bandwidth: 1e10, Dual: true}
	turn := complex64(cmplx.Rect(1, 3*8.0/9*1.3*0.01*21.169))
	steady := slices.Repeat([]complex64{1}, 3000)
	for _, state := range [][2]complex64{{1, 1}, {math.Sqrt2, 0}, {0.2i, -1.4}} {
		y := propagateBoth(t, link.Forward(5), PMD{}, Field{scaled(steady, state[0]), scaled(steady, state[1])})
		check.Samples(t, y[0], scaled(steady, state[0]*turn), 1e-4)
		check.Samples(t, y[1], scaled(steady, state[1]*turn), 1e-4)
	}
}

// The soliton of TestASolitonKeepsItsShape needs 9/8 of its power, in any polarisation.
func TestAManakovSolitonKeepsItsShape(t *testing.T) {
	const width = 10.0
	dBm := 20 + 10*math.Log10(9.0/8)
	link := Link{Spans: 5, SpanKm: 5, Beta2: -20, Gamma: 2, LaunchDBm: dBm, Bandwidth: 1e12, Dual: true}
	shape := pulses(func(ps float64) float64 { return 1 / math.Cosh(ps/width) })

	got := propagateBoth(t, link.Forward(50), PMD{}, Field{scaled(shape, 0.2), scaled(shape, 1.4i)})
	check.Samples(t, magnitudes(got[0]), scaled(shape, 0.2), 2e-3)
	check.Samples(t, magnitudes(got[1]), scaled(shape, 1.4), 2e-3)
	check.Near(t, "its phase", cmplx.Phase(complex128(got[0][300])), 2.5, 0.01)
}

// A Maxwellian has a mean square of 3 pi / 8 times its mean squared, and 1.71% of it
// lies above twice the mean.
func TestTheGroupDelayIsMaxwellian(t *testing.T) {
	const draws, coefficient = 4000, 0.1
	for _, spans := range []int{1, 25} {
		link := Link{Spans: spans, SpanKm: 80, Bandwidth: 1e12, Dual: true} // a sample is 1 ps
		want := coefficient * math.Sqrt(80*float64(spans))
		var mean, meanSquare float64
		var high int64
		for seed := range uint64(draws) {
			delay := link.PMD(coefficient, 1, dsp.NewRandom(seed, fmt.Sprint(spans))).GroupDelay() / want
			mean += delay / draws
			meanSquare += delay * delay / draws
			if delay > 2 {
				high++
			}
		}
		check.Near(t, "mean", mean, 1, 0.025)
		check.Near(t, "mean square", meanSquare, 3*math.Pi/8, 0.05)
		check.Rate(t, "above twice the mean", high, draws, 0.0171, 0)
	}
}

// The delay is measured as a test set does, from the matrices at two nearby frequencies:
// the trace of one times the inverse of the other is 2 cos(delay x their distance / 2).
func TestLightGetsTheStatedGroupDelayAndKeepsItsPower(t *testing.T) {
	const length, distance = 4000, 0.04 // samples, and radians a sample
	link := Link{Spans: 3, SpanKm: 80, LossDB: 0.2, Beta2: -20, Bandwidth: 1e11, Dual: true}
	for _, perSpan := range []int{1, 7} {
		pmd := link.PMD(2, perSpan, dsp.NewRandom(1, "plates"))
		column := func(w float64) (x, y complex128) {
			tone := make([]complex64, length)
			for i := range tone {
				tone[i] = complex64(cmplx.Rect(1, w*float64(i-length/2)))
			}
			got := propagateBoth(t, link.Forward(perSpan), pmd, Field{tone, make([]complex64, length)})
			return complex128(got[0][length/2]), complex128(got[1][length/2])
		}
		lowX, lowY := column(-distance / 2)
		highX, highY := column(distance / 2)

		measured := 2 * math.Acos(real(highX*cmplx.Conj(lowX)+highY*cmplx.Conj(lowY))) / distance
		check.Near(t, "power", math.Hypot(cmplx.Abs(lowX), cmplx.Abs(lowY)), 1, 1e-3)
		check.Near(t, "delay", measured, pmd.GroupDelay(), 0.05*pmd.GroupDelay())
	}
}

func TestPlatesLieEvenlyAlongTheFibre(t *testing.T) {
	link := Link{Spans: 20, SpanKm: 80, LossDB: 0.2, Bandwidth: 1e11, Dual: true}
	plates := link.PMD(0.1, 1, dsp.NewRandom(1, "plates")).Plates
	check.Equal(t, "plates", len(plates), 20*platesPerSpan)
	for i, plate := range plates {
		check.Equal(t, "step", plate.Step, 1+i/platesPerSpan) // the first step has no length
	}
}

func TestADualCascadeWithOneDarkPolarizationIsTheSingleOne(t *testing.T) {
	cascade := Cascade{Filters: []Filter{{1, 0.2i}, {0.9, 0.1, 0.1i}}, Kerr: [][]float32{{0.1}, {0.05, 0.2}}}
	x, dark := check.Signal(1, 4000), make([]complex64, 4000)
	want, _ := cascade.Stream().Process(x, 0, true)
	got, _ := cascade.DualStream().Process(Field{dark, x}, 0, true)
	check.Samples(t, got[0], dark, 0)
	check.Samples(t, got[1], want, 1e-4)
}
