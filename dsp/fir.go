package dsp

import (
	"slices"

	"github.com/iqloop/iqloop/internal/isa"
)

const (
	firGroup = 64   // the most samples that a FIR kernel makes in one step
	firChunk = 1024 // samples filtered at a time, to stay in the L1 cache
)

// FIR is a streaming filter: y[i] = sum of taps[j] x[i-j]. It gives one sample
// for each it takes, and the same samples however the stream is cut.
type FIR struct {
	taps     []complex64 // reversed
	realTaps []float32   // reversed; nil unless every tap is real
	line     []complex64 // the history, then the chunk in hand; made at the first Process

	// The kernels take only whole groups, so a last, short one is padded here.
	edgeIn []complex64
	edge   [firGroup]complex64
}

// NewFIR returns a filter at rest, which keeps no reference to taps. No taps
// act as the single tap 0, so such a filter gives silence.
func NewFIR(taps []complex64) *FIR {
	if len(taps) == 0 {
		taps = []complex64{0}
	}
	history := len(taps) - 1
	f := &FIR{
		taps:   slices.Clone(taps),
		edgeIn: make([]complex64, history+firGroup),
	}
	slices.Reverse(f.taps)

	// Real taps need only half the multiplications.
	isComplex := func(tap complex64) bool { return imag(tap) != 0 }
	if !slices.ContainsFunc(taps, isComplex) {
		f.realTaps = make([]float32, len(taps))
		for i, tap := range f.taps {
			f.realTaps[i] = real(tap)
		}
	}
	return f
}

// Process filters the next len(src) samples into dst. It panics if dst is
// shorter than src.
func (f *FIR) Process(dst, src []complex64) {
	needLength("FIR.Process's dst", len(dst), len(src))
	history := len(f.taps) - 1
	if f.line == nil {
		f.line = make([]complex64, history+firChunk)
	}
	for len(src) > 0 {
		n := copy(f.line[history:], src)
		f.Apply(dst[:n], f.line)
		copy(f.line, f.line[n:n+history])
		dst, src = dst[n:], src[n:]
	}
}

// Apply fills dst from a signal that brings its own history: src has len(taps)-1
// samples before the one that gives dst[0]. It leaves the stream as it was, and
// dst may not overlap src. It panics if src is shorter than len(dst)+len(taps)-1.
func (f *FIR) Apply(dst, src []complex64) {
	if len(dst) == 0 {
		return
	}
	inputs := len(dst) + len(f.taps) - 1
	needLength("FIR.Apply's src", len(src), inputs)
	src = src[:inputs]

	whole := len(dst) &^ (firGroup - 1)
	f.correlate(dst[:whole], src)
	if whole < len(dst) {
		copy(f.edgeIn, src[whole:])
		f.correlate(f.edge[:], f.edgeIn)
		copy(dst[whole:], f.edge[:])
	}
}

// correlate sets dst[i] to the sum of f.taps[j] src[i+j], for whole groups.
func (f *FIR) correlate(dst, src []complex64) {
	switch {
	case f.realTaps != nil && isa.Vector():
		firRealKernel(dst, src, f.realTaps)
	case f.realTaps != nil:
		firRealGo(dst, src, f.realTaps)
	case isa.Vector():
		firComplexKernel(dst, src, f.taps)
	default:
		firComplexGo(dst, src, f.taps)
	}
}

// firRealGo takes I and Q alike, as values whose neighbours in time lie two apart.
func firRealGo(dst, src []complex64, taps []float32) {
	clear(dst)
	for first := 0; first < len(dst); first += firGroup {
		sums := (*[2 * firGroup]float32)(Components(dst[first:]))
		x := Components(src[first:])
		j := 0
		for ; j+8 <= len(taps); j += 8 {
			addEightTaps(sums, (*[2 * (firGroup + 7)]float32)(x[2*j:]), (*[8]float32)(taps[j:]))
		}
		for ; j < len(taps); j++ {
			tap := taps[j]
			for i, v := range (*[2 * firGroup]float32)(x[2*j:]) {
				sums[i] += tap * v
			}
		}
	}
}

// addEightTaps keeps its taps in registers. No sum waits for another, and no index needs a check.
func addEightTaps(sums *[2 * firGroup]float32, x *[2 * (firGroup + 7)]float32, taps *[8]float32) {
	a, b, c, d, e, f, g, h := taps[0], taps[1], taps[2], taps[3], taps[4], taps[5], taps[6], taps[7]
	for i := range sums {
		sums[i] += a*x[i] + b*x[i+2] + c*x[i+4] + d*x[i+6] + e*x[i+8] + f*x[i+10] + g*x[i+12] + h*x[i+14]
	}
}

func firComplexGo(dst, src, taps []complex64) {
	for i := range dst {
		var sum complex64
		for j, x := range src[i : i+len(taps)] {
			sum += multiply(taps[j], x)
		}
		dst[i] = sum
	}
}
