package dsp

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"unsafe"

	"github.com/iqloop/iqloop/internal/isa"
)

// FFT is a plan for one size. It is a Stockham transform: four interleaved
// transforms of a quarter the size run side by side, so that every pass is a
// plain vector loop, and a last pass joins them.
type FFT struct {
	forward, inverse direction
	scratch          [2][]complex64
}

type direction struct {
	turn   complex64     // multiplies swapped parts, to turn by a quarter
	passes [][]complex64 // three twiddles for each butterfly
	last   []complex64   // for each four outputs, three rows of four twiddles
}

// Aligned returns n zeros that start on a cache line, where kernels run fastest.
func Aligned(n int) []complex64 {
	x := make([]complex64, n+8)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n : skip+n]
}

// NewFFT returns a plan for a power of two of at least 64.
func NewFFT(n int) (*FFT, error) {
	if n < 64 || bits.OnesCount(uint(n)) != 1 {
		return nil, fmt.Errorf("dsp: an FFT's size is a power of two from 64, not %d", n)
	}
	return &FFT{newDirection(n, -1), newDirection(n, 1), [2][]complex64{Aligned(n), Aligned(n)}}, nil
}

func newDirection(n int, sign float64) direction {
	root := func(k, of int) complex64 { return complex64(cmplx.Rect(1, sign*2*math.Pi*float64(k)/float64(of))) }
	d := direction{turn: complex(float32(-sign), float32(sign)), last: Aligned(3 * n / 4)}
	for size := n / 4; size >= 4; size /= 4 {
		var twiddles []complex64
		for p := range size / 4 {
			twiddles = append(twiddles, root(p, size), root(2*p, size), root(3*p, size))
		}
		d.passes = append(d.passes, twiddles)
	}
	for i := range d.last {
		d.last[i] = root((i/12*4+i%4)*(1+i%12/4), n)
	}
	return d
}

// Len returns the plan's size.
func (f *FFT) Len() int { return len(f.scratch[0]) }

// Forward sets dst[k] to the sum of src[i] exp(-2 pi j i k / n).
func (f *FFT) Forward(dst, src []complex64) { f.run(dst, src, &f.forward) }

// Inverse is Forward with the other sign. It does not divide by n.
func (f *FFT) Inverse(dst, src []complex64) { f.run(dst, src, &f.inverse) }

func (f *FFT) run(dst, src []complex64, d *direction) {
	n, stride := f.Len(), 4
	dst, src = dst[:n], src[:n]
	// Going back and forth between dst and one scratch keeps less in the cache.
	// The passes must end in the scratch, and may not start by overwriting src.
	buffers := [2][]complex64{f.scratch[0], dst}
	if len(d.passes)%2 == 0 {
		buffers = [2][]complex64{dst, f.scratch[0]}
	}
	for i, twiddles := range d.passes {
		out := buffers[i%2]
		if &out[0] == &src[0] {
			out = f.scratch[1]
		}
		switch {
		case isa.Active == isa.AVX512 && stride >= 8:
			fftPassAVX512(out, src, twiddles, stride, d.turn)
		case isa.Active >= isa.AVX2:
			fftPassAVX2(out, src, twiddles, stride, d.turn)
		default:
			passGo(out, src, twiddles, stride, d.turn)
		}
		src, stride = out, 4*stride
	}
	if stride < n { // a radix-2 pass, in place: a + b, then (a + b) - 2b
		a, b := Components(src[:n/2]), Components(src[n/2:])
		AddScaled(a, b, 1)
		Scale(b, b, -2)
		AddScaled(b, a, 1)
	}
	if isa.Active >= isa.AVX2 {
		fftLastAVX2(dst, src, d.last, d.turn)
	} else {
		lastGo(dst, src, d.last, d.turn)
	}
}

func butterfly(a, b, c, d, turn complex64) (y0, y1, y2, y3 complex64) {
	turned := complex(real(turn)*imag(b-d), imag(turn)*real(b-d))
	return a + c + (b + d), a - c + turned, a + c - (b + d), a - c - turned
}

func passGo(dst, src, twiddles []complex64, stride int, turn complex64) {
	quarter := len(src) / 4
	for p := range len(twiddles) / 3 {
		in, out, w := src[p*stride:], dst[4*p*stride:], twiddles[3*p:]
		for q := range stride {
			y0, y1, y2, y3 := butterfly(in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter], turn)
			out[q], out[q+stride], out[q+2*stride], out[q+3*stride] = y0, multiply(y1, w[0]), multiply(y2, w[1]), multiply(y3, w[2])
		}
	}
}

func lastGo(dst, src, twiddles []complex64, turn complex64) {
	quarter := len(src) / 4
	for k := range quarter {
		in, w := src[4*k:], twiddles[k/4*12+k%4:]
		dst[k], dst[k+quarter], dst[k+2*quarter], dst[k+3*quarter] = butterfly(in[0], multiply(in[1], w[0]), multiply(in[2], w[4]), multiply(in[3], w[8]), turn)
	}
}
