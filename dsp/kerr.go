package dsp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// kerrGroup is how many samples the kernels take at a time.
const kerrGroup = 16

// Kerr sets x[i] *= exp(j radians |x[i]|^2), for angles up to a million turns.
func Kerr(x []complex64, radians float32) {
	n, halves := len(x)&^(kerrGroup-1), radians/math.Pi
	switch isa.Active {
	case isa.AVX512:
		kerrAVX512(x[:n], halves)
	case isa.AVX2:
		kerrAVX2(x[:n], halves)
	default:
		n = 0
	}
	for i, v := range x[n:] {
		x[n+i] = multiply(v, phasor(halves/2*Power(v)))
	}
}

// KerrWide is Kerr with the angle of x[i] the sum of radians[|d|] |x[i+d]|^2, where
// x[i] is src[i+len(radians)-1]. scratch is as long as what it reads of src, and dst
// may not overlap src.
func KerrWide(dst, src []complex64, radians, scratch []float32) {
	n, own, near := len(dst)&^(kerrGroup-1), radians[0], radians[1:]
	powers := scratch[:len(dst)+2*len(near)]
	fillPowers(powers, src[:len(powers)])
	switch src = src[len(near):]; isa.Active {
	case isa.AVX512:
		kerrWideAVX512(dst[:n], src, powers[len(near):], own, near)
	case isa.AVX2:
		kerrWideAVX2(dst[:n], src, powers[len(near):], own, near)
	default:
		n = 0
	}
	for i := n; i < len(dst); i++ {
		centre := i + len(near)
		angle := own * powers[centre]
		for d, weight := range near {
			angle += weight * (powers[centre-d-1] + powers[centre+d+1])
		}
		dst[i] = multiply(src[i], phasor(angle/2))
	}
}

// fillPowers sets dst[i] = |src[i]|^2 / pi.
func fillPowers(dst []float32, src []complex64) {
	n := len(dst) &^ (kerrGroup - 1)
	switch isa.Active {
	case isa.AVX512:
		powersAVX512(dst[:n], src)
	case isa.AVX2:
		powersAVX2(dst[:n], src)
	default:
		n = 0
	}
	for i, v := range src[n:] {
		dst[n+i] = Power(v) * (1 / math.Pi)
	}
}

// Power returns |x|^2.
func Power(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }
