package dsp

// AddRamp sets dst[i] += (gain + (first + i) slope) src[i]. With a zero slope
// it is a complex multiply and add. It panics if src is shorter than dst.
func AddRamp(dst, src []complex64, gain, slope complex64, first int) {
	needLength("AddRamp's src", len(src), len(dst))
	src = src[:len(dst)]

	n := vectorPart(len(dst), sampleGroup)
	if n > 0 { // Fast fading makes many short calls, which a kernel would only slow.
		addRampKernel(dst[:n], src, gain, slope, float32(first))
	}
	for i := n; i < len(dst); i++ {
		at := float32(first + i)
		factor := complex(fma(at, real(slope), real(gain)), fma(at, imag(slope), imag(gain)))
		dst[i] += multiplyFused(factor, src[i])
	}
}
