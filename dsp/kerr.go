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
		kerrAVX512(x[:n], halves)
	case isa.AVX2:
		kerrAVX2(x[:n], halves)
	default:
		n = 0
	}
	for i, v := range x[n:] {
		x[n+i] = multiply(v, phasor(halves/2*(real(v)*real(v)+imag(v)*imag(v))))
	}
}
