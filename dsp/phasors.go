package dsp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// Phasors sets dst[i] = exp(2 pi j turns[i]), for up to a million turns.
func Phasors(dst []complex64, turns []float32) {
	turns = turns[:len(dst)]
	n := 0
	if isa.Active >= isa.AVX2 {
		n = len(dst) &^ 7
		phasorsAVX2(dst[:n], turns)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = phasor(turns[i])
	}
}

// phasor takes out whole half turns, and sums Taylor series for the rest.
func phasor(t float32) complex64 {
	halves := round(t + t)
	x := fma(-0.5, halves, t) * (2 * math.Pi)
	x2 := x * x
	sin := x * fma(fma(fma(fma(fma(-1.0/39916800, x2, 1.0/362880), x2, -1.0/5040), x2, 1.0/120), x2, -1.0/6), x2, 1)
	cos := fma(fma(fma(fma(fma(fma(1.0/479001600, x2, -1.0/3628800), x2, 1.0/40320), x2, -1.0/720), x2, 1.0/24), x2, -1.0/2), x2, 1)
	if int32(halves)&1 == 1 {
		return complex(-cos, -sin)
	}
	return complex(cos, sin)
}
