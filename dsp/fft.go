package dsp

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/iqloop/iqloop/internal/isa"
)

// minFFT is the smallest size of a plan.
const minFFT = 64

// FFT is a plan for discrete Fourier transforms of one size.
//
// It uses Stockham's self-sorting form of the Cooley-Tukey algorithm, in radix
// 4. Each pass splits every transform into four of a quarter the size, and
// writes them interleaved to another buffer. The results then come out in
// order, with no bit reversal.
//
// A pass's inner loop runs across the interleaved transforms, so a single
// transform would leave vectors nearly empty at first. The input is therefore
// taken as four interleaved transforms from the start, those of the samples 4i,
// 4i+1, 4i+2 and 4i+3, and a last pass joins their results.
type FFT struct {
	forward, inverse direction
	scratch          [2][]complex64
}

// direction holds the twiddle factors (roots of unity) for one sign of the exponent.
type direction struct {
	turn   complex64     // the signs that turn a sample by a quarter once I and Q are swapped
	passes [][]complex64 // three twiddles for each butterfly
	last   []complex64   // for each four outputs, three rows of four twiddles
}

// NewFFT returns a plan for n points, which must be a power of two of at least 64.
func NewFFT(n int) (*FFT, error) {
	if n < minFFT || bits.OnesCount(uint(n)) != 1 {
		return nil, fmt.Errorf("dsp: an FFT's size is a power of two from %d, not %d", minFFT, n)
	}
	return newFFT(n), nil
}

// newFFT is NewFFT for a size that is known to be good.
func newFFT(n int) *FFT {
	return &FFT{
		forward: newDirection(n, -1),
		inverse: newDirection(n, 1),
		scratch: [2][]complex64{Aligned(n), Aligned(n)},
	}
}

func newDirection(n int, sign float64) direction {
	root := func(k, size int) complex64 {
		return complex64(cmplx.Rect(1, sign*2*math.Pi*float64(k)/float64(size)))
	}
	d := direction{
		turn: complex(float32(-sign), float32(sign)),
		last: Aligned(3 * n / 4),
	}

	for size := n / 4; size >= 4; size /= 4 {
		var twiddles []complex64
		for p := range size / 4 {
			twiddles = append(twiddles, root(p, size), root(2*p, size), root(3*p, size))
		}
		d.passes = append(d.passes, twiddles)
	}

	for i := range d.last {
		output := i/12*4 + i%4
		row := 1 + i%12/4
		d.last[i] = root(output*row, n)
	}
	return d
}

// Len returns the plan's size.
func (f *FFT) Len() int { return len(f.scratch[0]) }

// Forward sets dst[k] to the sum of src[i] exp(-2 pi j i k / n), where n is Len
// and i and k run from 0 to n-1. It panics if dst or src is shorter than n.
func (f *FFT) Forward(dst, src []complex64) { f.run(dst, src, &f.forward) }

// Inverse is Forward with the other sign. It does not divide by n, so Forward
// and then Inverse multiply a signal by n.
func (f *FFT) Inverse(dst, src []complex64) { f.run(dst, src, &f.inverse) }

func (f *FFT) run(dst, src []complex64, d *direction) {
	n := f.Len()
	needLength("the FFT's dst", len(dst), n)
	needLength("the FFT's src", len(src), n)
	dst, src = dst[:n], src[:n]

	// Going back and forth between dst and one scratch keeps less in the cache.
	// The passes must end in the scratch, and may not start by overwriting src.
	buffers := [2][]complex64{f.scratch[0], dst}
	if len(d.passes)%2 == 0 {
		buffers = [2][]complex64{dst, f.scratch[0]}
	}

	stride := 4 // how many transforms are interleaved
	for i, twiddles := range d.passes {
		out := buffers[i%2]
		if &out[0] == &src[0] {
			out = f.scratch[1]
		}
		if isa.Vector() {
			fftPassKernel(out, src, twiddles, stride, d.turn)
		} else {
			passGo(out, src, twiddles, stride, d.turn)
		}
		src = out
		stride *= 4
	}

	if stride < n {
		radix2Pass(src)
	}
	if isa.Vector() {
		fftLastKernel(dst, src, d.last, d.turn)
	} else {
		lastGo(dst, src, d.last, d.turn)
	}
}

// radix2Pass finishes the transforms of two points that remain when the size is
// not a power of four. It works in place, by taking a - b as (a + b) - 2b.
func radix2Pass(x []complex64) {
	a := Components(x[:len(x)/2])
	b := Components(x[len(x)/2:])
	AddScaled(a, b, 1)
	Scale(b, b, -2)
	AddScaled(b, a, 1)
}

// butterfly returns the transform of four points.
func butterfly(a, b, c, d, turn complex64) (y0, y1, y2, y3 complex64) {
	turned := complex(real(turn)*imag(b-d), imag(turn)*real(b-d))
	return a + c + (b + d), a - c + turned, a + c - (b + d), a - c - turned
}

// passGo splits each of stride interleaved transforms into four.
func passGo(dst, src, twiddles []complex64, stride int, turn complex64) {
	quarter := len(src) / 4
	for p := range len(twiddles) / 3 {
		in := src[p*stride:]
		out := dst[4*p*stride:]
		w := twiddles[3*p:]
		for q := range stride {
			y0, y1, y2, y3 := butterfly(in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter], turn)
			out[q] = y0
			out[q+stride] = multiply(y1, w[0])
			out[q+2*stride] = multiply(y2, w[1])
			out[q+3*stride] = multiply(y3, w[2])
		}
	}
}

// lastGo joins four interleaved transforms into one.
func lastGo(dst, src, twiddles []complex64, turn complex64) {
	quarter := len(src) / 4
	for k := range quarter {
		in := src[4*k:]
		w := twiddles[k/4*12+k%4:]
		b := multiply(in[1], w[0])
		c := multiply(in[2], w[4])
		d := multiply(in[3], w[8])
		y0, y1, y2, y3 := butterfly(in[0], b, c, d, turn)
		dst[k] = y0
		dst[k+quarter] = y1
		dst[k+2*quarter] = y2
		dst[k+3*quarter] = y3
	}
}
