package fading

import (
	"math"
	"slices"
	"sync"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// FilterDelay is the delay in samples that all paths gain if any is fractional.
	FilterDelay = fractionTaps / 2

	fractionTaps = 32   // the length of a fractional delay's filter
	wholeWithin  = 1e-4 // a delay this close to a whole number of samples needs no filter
)

// fraction returns how far a delay is from the nearest whole sample.
func fraction(delay float64) float64 { return delay - math.Round(delay) }

// fractional reports whether a delay falls between samples.
func fractional(delay float64) bool { return math.Abs(fraction(delay)) > wholeWithin }

// fractionalDelay returns a filter that delays by FilterDelay + fraction.
//
// The ideal response, exp(-2 pi j f fraction), jumps in phase at half the rate,
// which no short filter can follow. A windowed sinc would lose power there,
// most of all at half a sample. This filter keeps its gain within 0.08 dB
// everywhere, and gives way in phase instead. It is within 0.4% of the ideal up
// to 0.38 of the rate, and beyond that its phase bends smoothly back to zero.
func fractionalDelay(fraction float64) []complex64 {
	taps := make([]complex64, fractionTaps)
	for j, series := range delaySeries() {
		sum := 0.0
		for _, coefficient := range slices.Backward(series) {
			sum = sum*fraction + coefficient
		}
		taps[j] = complex(float32(sum), 0)
	}
	return taps
}

// delaySeries returns the Taylor series of each tap in the fraction.
//
// A tap is the inverse Fourier integral of the response, by the midpoint rule: the mean
// over the frequencies of cos(a - b fraction), where a is the tap's own angle and b is
// the bent one of a sample. Each derivative of that turns a back by a quarter and
// brings out a factor b.
var delaySeries = sync.OnceValue(func() [][]float64 {
	const (
		points = 256   // frequencies from zero to half the rate
		bend   = 0.035 // the bend's standard deviation, as a share of the rate
		terms  = 14    // the next is under 1e-9 at half a sample
	)
	series := make([][]float64, fractionTaps)
	for j := range series {
		series[j] = make([]float64, terms)
	}
	for k := range points {
		f := (float64(k) + 0.5) / (2 * points)
		b := 2 * math.Pi * (f - math.Erfc((0.5-f)/(bend*math.Sqrt2))/2)
		for j := range series {
			sin, cos := math.Sincos(2 * math.Pi * f * float64(j-FilterDelay))
			factor := 1.0 / points
			for order := range terms {
				series[j][order] += factor * cos
				sin, cos = -cos, sin
				factor *= b / float64(order+1)
			}
		}
	}
	return series
})

// The ends of the filters are tiny, and a channel of several paths leaves them out.
const (
	channelLoss = 3e-7 // the most that this costs the whole channel: -65 dB
	pathLoss    = 1e-5 // and any one path, however weak, of its own power: -50 dB
)

// allowedLoss returns the share of its energy that the filter of one of so many paths
// may lose, if that path has this share of the channel's power.
func allowedLoss(paths int, share float64) float64 {
	if paths == 1 {
		return 0
	}
	return min(pathLoss, channelLoss/(float64(paths)*share))
}

// trim drops taps from the ends of a filter, the smaller first, up to so much energy.
// It also returns how many went from the front.
func trim(taps []complex64, loss float64) (kept []complex64, dropped int) {
	for len(taps) > 1 {
		front, back := dsp.Power(taps[0]), dsp.Power(taps[len(taps)-1])
		loss -= float64(min(front, back))
		if loss <= 0 {
			break
		}
		if front <= back {
			taps = taps[1:]
			dropped++
		} else {
			taps = taps[:len(taps)-1]
		}
	}
	return taps, dropped
}
