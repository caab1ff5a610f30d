package dsp

import "github.com/iqloop/iqloop/internal/isa"

// AddRamp sets dst[i] += (gain + (first + i) slope) src[i]. With a zero slope
// it is a complex multiply and add.
func AddRamp(dst, src []complex64, gain, slope complex64, first int) {
	src = src[:len(dst)]
	n := len(dst) &^ 7
	switch {
	case n == 0:
	case isa.Active == isa.AVX512:
		addRampAVX512(dst[:n], src, gain, slope, float32(first))
	case isa.Active == isa.AVX2:
		addRampAVX2(dst[:n], src, gain, slope, float32(first))
	default:
		n = 0
	}
	for i := n; i < len(dst); i++ {
		at := float32(first + i)
		dst[i] += multiplyFused(complex(fma(at, real(slope), real(gain)), fma(at, imag(slope), imag(gain))), src[i])
	}
}
