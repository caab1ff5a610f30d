package dsp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// Kerr sets x[i] *= exp(j radians |x[i]|^2), for angles up to a million turns.
func Kerr(x []complex64, radians float32) {
	n, halves := len(x)&^7, radians/math.Pi
	switch isa.Active {
	case isa.AVX512:
		kerrAVX512(x[:n], x, halves, 0)
	case isa.AVX2:
		kerrAVX2(x[:n], x, halves, 0)
	default:
		n = 0
	}
	for i, v := range x[n:] {
		x[n+i] = multiply(v, phasor(halves/2*Power(v)))
	}
}

// KerrWide is Kerr with the angle own |x[i]|^2 + near (|x[i-1]|^2 + |x[i+1]|^2),
// where x[i] is src[i+1]. dst may not overlap src.
func KerrWide(dst, src []complex64, own, near float32) {
	n := len(dst) &^ 7
	src, own, near = src[:len(dst)+2], own/math.Pi, near/math.Pi
	switch isa.Active {
	case isa.AVX512:
		kerrWideAVX512(dst[:n], src, own, near)
	case isa.AVX2:
		kerrWideAVX2(dst[:n], src, own, near)
	default:
		n = 0
	}
	for i := n; i < len(dst); i++ {
		dst[i] = multiply(src[i+1], phasor((own*Power(src[i+1])+near*(Power(src[i])+Power(src[i+2])))/2))
	}
}

// Power returns |x|^2.
func Power(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }
