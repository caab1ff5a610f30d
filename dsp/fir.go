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
	line     []complex64 // the history, then the chunk in hand
	edgeIn   []complex64 // a last, short group is padded here
	edge     [firGroup]complex64
}

// NewFIR returns a filter at rest. It needs at least one tap.
func NewFIR(taps []complex64) *FIR {
	f := &FIR{taps: slices.Clone(taps), line: make([]complex64, len(taps)-1+firChunk)}
	f.edgeIn = make([]complex64, len(taps)-1+firGroup)
	slices.Reverse(f.taps)
	if !slices.ContainsFunc(taps, func(t complex64) bool { return imag(t) != 0 }) {
		for _, t := range f.taps {
			f.realTaps = append(f.realTaps, real(t))
		}
	}
	return f
}

// Process filters the next len(src) samples into dst.
func (f *FIR) Process(dst, src []complex64) {
	history := len(f.taps) - 1
	for len(src) > 0 {
		n := copy(f.line[history:], src)
		f.Apply(dst[:n], f.line)
		copy(f.line, f.line[n:n+history])
		dst, src = dst[n:], src[n:]
	}
}

// Apply filters a signal that brings its own history: src has len(taps)-1
// samples before the one that gives dst[0]. It leaves the stream as it was, and
// dst may not overlap src.
func (f *FIR) Apply(dst, src []complex64) {
	src = src[:len(dst)+len(f.taps)-1]
	whole := len(dst) &^ (firGroup - 1)
	f.correlate(dst[:whole], src)
	if whole < len(dst) {
		copy(f.edgeIn, src[whole:])
		f.correlate(f.edge[:], f.edgeIn)
		copy(dst[whole:], f.edge[:])
	}
}

func (f *FIR) correlate(dst, src []complex64) {
	switch {
	case f.realTaps != nil && isa.Active == isa.AVX512:
		firRealAVX512(dst, src, f.realTaps)
	case f.realTaps != nil && isa.Active == isa.AVX2:
		firRealAVX2(dst, src, f.realTaps)
	case f.realTaps != nil:
		firRealGo(dst, src, f.realTaps)
	case isa.Active == isa.AVX512:
		firComplexAVX512(dst, src, f.taps)
	case isa.Active == isa.AVX2:
		firComplexAVX2(dst, src, f.taps)
	default:
		firComplexGo(dst, src, f.taps)
	}
}

func firRealGo(dst, src []complex64, taps []float32) {
	for i := range dst {
		var re, im float32
		for j, x := range src[i : i+len(taps)] {
			re += taps[j] * real(x)
			im += taps[j] * imag(x)
		}
		dst[i] = complex(re, im)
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

// multiply stays in float32, where Go's complex64 product goes through float64.
func multiply(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}
