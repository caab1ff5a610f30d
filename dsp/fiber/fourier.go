package fiber

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// Limits of the split-step Fourier method.
const (
	minTransform = 2048
	maxTransform = 1 << 16
	maxResponses = 1 << 24 // samples, over all the different steps

	// A transform is longer than this many margins, where maxTransform allows, so
	// that little of the work goes into the overlap.
	marginsPerTransform = 8
)

// Fourier returns the steps as a stream that adds no delay, and runs on up to so
// many cores. It fails if the dispersion or the number of different steps is
// beyond its limits.
//
// It uses overlap-save. The stream is cut into overlapping windows, and each
// goes through all the steps: an FFT, the dispersion's phases, an inverse FFT and
// the Kerr effect. The FFT treats a window as a circle, so dispersion smears its
// two ends into each other. Those margins are thrown away, and the overlap
// replaces them.
//
// noise, unless nil, is called once for each worker. It returns the function
// that adds the noise of an amplifier, counted from 0, to x. That noise must
// depend only on the amplifier and on at, so that windows agree where they
// overlap. at is the index of x[0] plus a constant that keeps it from being negative.
func Fourier(
	steps []Step, cores int, noise func() func(amplifier int, x []complex64, at int64),
) (*dsp.Windows, error) {
	plan, err := planFourier(steps, 0)
	if err != nil {
		return nil, err
	}
	workers := make([]dsp.WindowFunc, plan.workers(cores))
	for i := range workers {
		fft, err := dsp.NewFFT(plan.size)
		if err != nil {
			return nil, err
		}
		w := &fourierWorker{fourierPlan: plan, fft: fft, spectrum: dsp.Aligned(plan.size)}
		if noise != nil {
			w.amplify = noise()
		}
		workers[i] = w.run
	}
	window := dsp.Window{Before: plan.margin, Hop: plan.hop(), After: plan.margin, Out: plan.hop()}
	return dsp.NewWindows(window, workers...), nil
}

// fourierPlan is what the workers of one stream share.
type fourierPlan struct {
	steps        []Step
	responses    map[float64][]complex64 // by dispersion
	size, margin int                     // of a window, and of what is thrown away at either end
}

// planFourier chooses the windows for the steps, and for further delays of up to so many samples.
func planFourier(steps []Step, delays float64) (fourierPlan, error) {
	margin, err := marginOf(steps, delays)
	if err != nil {
		return fourierPlan{}, err
	}
	size := 1 << bits.Len(uint(marginsPerTransform*margin))
	size = min(max(minTransform, size), maxTransform)
	responses, err := responsesOf(steps, size)
	return fourierPlan{steps: steps, responses: responses, size: size, margin: margin}, err
}

// hop returns the outputs of a window.
func (p fourierPlan) hop() int { return p.size - 2*p.margin }

// workers returns how many to use. More hold more samples back, so their hops together are limited.
func (p fourierPlan) workers(cores int) int { return max(1, min(cores, maxTransform/p.hop())) }

// marginOf returns how many samples the steps and further delays spoil at either end of a window.
func marginOf(steps []Step, delays float64) (int, error) {
	// The group delay at w radians a sample is 2 Dispersion w, and is greatest at pi.
	reach := delays
	for _, s := range steps {
		reach += 2 * math.Pi * math.Abs(s.Dispersion)
	}
	if math.IsNaN(reach) {
		return 0, errors.New("a step's dispersion is not a number")
	}
	if reach > maxTransform/4 {
		return 0, fmt.Errorf("dispersion spreads a sample over %.0f others; the limit is %d", 2*reach, maxTransform/2)
	}

	// The impulse response has tails beyond that delay, which these terms allow
	// for. A multiple of 8 samples keeps the outputs on a cache line.
	const stretch, perDoubling, least = 1.05, 16, 64
	margin := int(stretch*reach) + perDoubling*bits.Len(uint(reach)) + least
	return roundUp(margin, 8), nil
}

// responsesOf returns the response for each different dispersion among the steps.
// Spans are equal, so these are those of one span and two more.
func responsesOf(steps []Step, size int) (map[float64][]complex64, error) {
	responses := map[float64][]complex64{}
	for _, s := range steps {
		responses[s.Dispersion] = nil
	}
	if len(responses)*size > maxResponses {
		return nil, fmt.Errorf("a link this long has at most %d steps in a span", maxResponses/size-2)
	}

	for dispersion := range responses {
		responses[dispersion] = response(dispersion, size)
	}
	return responses, nil
}

// ideal is the response of a dispersion at w radians a sample.
func ideal(dispersion, w float64) complex128 { return cmplx.Rect(1, dispersion*w*w) }

// response returns ideal at each bin of an FFT. It is divided by the size,
// because the inverse transform is not.
func response(dispersion float64, size int) []complex64 {
	h := dsp.Aligned(size)
	for k := range h {
		w := 2 * math.Pi * float64(min(k, size-k)) / float64(size)
		h[k] = complex64(ideal(dispersion, w) / complex(float64(size), 0))
	}
	return h
}

// fourierWorker takes one window at a time through all the steps.
type fourierWorker struct {
	fourierPlan
	amplify func(amplifier int, x []complex64, at int64) // nil for no noise

	fft      *dsp.FFT
	spectrum []complex64
}

// run is a dsp.WindowFunc.
func (w *fourierWorker) run(dst, x []complex64, at int64) {
	amplifier := 0
	for _, s := range w.steps {
		w.fft.Forward(w.spectrum, x)
		dsp.Multiply(w.spectrum, w.spectrum, w.responses[s.Dispersion], 1)
		w.fft.Inverse(x, w.spectrum)
		dsp.Kerr(x, float32(s.Kerr))

		if s.Amplified && w.amplify != nil {
			w.amplify(amplifier, x, at+maxTransform)
			amplifier++
		}
	}
	copy(dst, x[w.margin:])
}
