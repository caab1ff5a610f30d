package fiber

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

// Limits of the split-step Fourier method.
const (
	maxTransform = 1 << 16
	maxResponses = 1 << 24 // samples, over all the different steps
)

// Fourier returns the steps as a stream, by overlap-save on up to so many cores.
// noise, unless nil, gives a worker the function that adds an amplifier's noise.
func Fourier(steps []Step, cores int, noise func() func(amplifier int, x []complex64, at int64)) (*dsp.Windows, error) {
	reach, responses := 0.0, map[float64][]complex64{}
	for _, s := range steps {
		reach, responses[s.Dispersion] = reach+2*math.Pi*math.Abs(s.Dispersion), nil // the group delay at the band's edge
	}
	if reach > maxTransform/4 {
		return nil, fmt.Errorf("dispersion spreads a sample over %.0f others; the limit is %d", 2*reach, maxTransform/2)
	}
	margin := (int(1.05*reach) + 16*bits.Len(uint(reach)) + 71) &^ 7
	size := min(max(2048, 1<<bits.Len(uint(8*margin))), maxTransform)
	if len(responses)*size > maxResponses {
		return nil, fmt.Errorf("a link this long has at most %d steps in a span", maxResponses/size-2)
	}
	for dispersion := range responses {
		responses[dispersion] = response(dispersion, size)
	}
	hop := size - 2*margin
	workers := make([]dsp.WindowFunc, max(1, min(cores, maxTransform/hop)))
	for i := range workers {
		fft, err := dsp.NewFFT(size)
		if err != nil {
			return nil, err
		}
		var amplify func(int, []complex64, int64)
		if noise != nil {
			amplify = noise()
		}
		spectrum := dsp.Aligned(size)
		workers[i] = func(dst, x []complex64, at int64) {
			amplifier := 0
			for _, s := range steps {
				fft.Forward(spectrum, x)
				dsp.Multiply(spectrum, spectrum, responses[s.Dispersion], 1)
				fft.Inverse(x, spectrum)
				if dsp.Kerr(x, float32(s.Kerr)); s.Amplified && amplify != nil {
					amplify(amplifier, x, at+maxTransform) // windows that overlap get the same noise
					amplifier++
				}
			}
			copy(dst, x[margin:])
		}
	}
	return dsp.NewWindows(dsp.Window{Before: margin, Hop: hop, After: margin, Out: hop}, workers...), nil
}

// ideal is the response at w radians a sample.
func ideal(dispersion, w float64) complex128 { return cmplx.Rect(1, dispersion*w*w) }

func response(dispersion float64, size int) []complex64 {
	h := dsp.Aligned(size)
	for k := range h {
		h[k] = complex64(ideal(dispersion, 2*math.Pi*float64(min(k, size-k))/float64(size)) / complex(float64(size), 0))
	}
	return h
}
