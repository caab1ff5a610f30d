package dsp

import "math"

// Phasors sets dst[i] = exp(2 pi j turns[i]), for up to a million turns. It
// panics if turns is shorter than dst.
func Phasors(dst []complex64, turns []float32) {
	needLength("Phasors' turns", len(turns), len(dst))
	turns = turns[:len(dst)]

	n := vectorPart(len(dst), sampleGroup)
	if n > 0 {
		phasorsKernel(dst[:n], turns)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = phasor(turns[i])
	}
}

// phasor returns exp(2 pi j turns). It takes out the nearest whole number of
// half turns, each of which only changes the sign. That leaves at most a
// quarter turn either way, where Taylor series reach the precision of a float32.
func phasor(turns float32) complex64 {
	halves := round(turns + turns)
	x := fma(-0.5, halves, turns) * (2 * math.Pi)
	x2 := x * x

	sin := fma(-1.0/39916800, x2, 1.0/362880)
	sin = fma(sin, x2, -1.0/5040)
	sin = fma(sin, x2, 1.0/120)
	sin = fma(sin, x2, -1.0/6)
	sin = x * fma(sin, x2, 1)

	cos := fma(1.0/479001600, x2, -1.0/3628800)
	cos = fma(cos, x2, 1.0/40320)
	cos = fma(cos, x2, -1.0/720)
	cos = fma(cos, x2, 1.0/24)
	cos = fma(cos, x2, -1.0/2)
	cos = fma(cos, x2, 1)

	if int32(halves)&1 == 1 {
		return complex(-cos, -sin)
	}
	return complex(cos, sin)
}
