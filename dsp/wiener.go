package dsp

import "math"

// wienerSpan is how many samples of a walk are made at a time.
const wienerSpan = 4096

// Wiener is a random walk with unit variance a step that can be read at any
// index. The ends of each span come from halving the whole range of indices
// again and again, and a Brownian bridge joins them.
type Wiener struct {
	ends, steps *Random
	span        int64 // the one in hand, or -1
	start       float64
	draws       [wienerSpan / 2]complex64
	walk        [wienerSpan]float32
}

// NewWiener returns a walk that starts at zero, from two independent streams.
func NewWiener(ends, steps *Random) *Wiener { return &Wiener{ends: ends, steps: steps, span: -1} }

// From returns the walk from an index to the end of its span, as a base and
// offsets from it that are valid until the next call.
func (w *Wiener) From(at int64) (base float64, offsets []float32) {
	if span := at / wienerSpan; span != w.span {
		var end float64
		w.span = span
		w.start, end = w.bounds(span)
		clear(w.draws[:])
		w.steps.AddGaussian(w.draws[:], span*wienerSpan/2, 2)
		sum := 0.0
		for i, step := range Components(w.draws[:]) {
			w.walk[i] = float32(sum)
			sum += float64(step)
		}
		drift := float32((end - w.start - sum) / wienerSpan)
		for i := range w.walk {
			w.walk[i] += float32(drift * float32(i))
		}
	}
	return w.start, w.walk[at%wienerSpan:]
}

// bounds returns the walk at both ends of a span.
func (w *Wiener) bounds(span int64) (left, right float64) {
	draw := func(node int64, variance float64) float64 {
		w.draws[0] = 0
		w.ends.AddGaussian(w.draws[:1], node, 2)
		return float64(real(w.draws[0])) * math.Sqrt(variance)
	}
	low, high := int64(0), int64(1)<<42
	right = draw(high, float64(high)*wienerSpan)
	for high-low > 1 {
		middle := (low + high) / 2
		if value := (left+right)/2 + draw(middle, float64(high-low)*wienerSpan/4); span < middle {
			high, right = middle, value
		} else {
			low, left = middle, value
		}
	}
	return left, right
}
