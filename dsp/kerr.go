package dsp

import "math"

// kerrGroup is how many samples the kernels take at a time.
const kerrGroup = 16

// Kerr sets x[i] *= exp(j radians |x[i]|^2), for angles up to a million turns.
// This is the Kerr effect, by which light in a fibre shifts its own phase.
func Kerr(x []complex64, radians float32) {
	halves := radians / math.Pi // the same angle in half turns
	n := vectorPart(len(x), kerrGroup)
	if n > 0 {
		kerrKernel(x[:n], halves)
	}
	for i, v := range x[n:] {
		x[n+i] = multiply(v, phasor(halves/2*Power(v)))
	}
}

// KerrWide is Kerr with neighbours: a sample is turned by radians[0] times its
// own power, plus radians[d] times the power of each sample d places away.
//
// It fills dst, which may not overlap src. With reach = len(radians)-1, dst[i]
// is src[i+reach] turned. It panics if src or scratch is shorter than
// len(dst) + 2 reach. No radians act as the single angle 0.
func KerrWide(dst, src []complex64, radians, scratch []float32) {
	if len(dst) == 0 {
		return
	}
	var own float32
	var near []float32
	if len(radians) > 0 {
		own, near = radians[0], radians[1:]
	}
	inputs := len(dst) + 2*len(near)
	needLength("KerrWide's src", len(src), inputs)
	needLength("KerrWide's scratch", len(scratch), inputs)

	powers := scratch[:inputs]
	fillPowers(powers, src[:inputs])
	src = src[len(near):]

	n := vectorPart(len(dst), kerrGroup)
	if n > 0 {
		kerrWideKernel(dst[:n], src, powers[len(near):], own, near)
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

// fillPowers sets dst[i] = |src[i]|^2 / pi. The division turns the radians
// that multiply these powers into half turns.
func fillPowers(dst []float32, src []complex64) {
	n := vectorPart(len(dst), kerrGroup)
	if n > 0 {
		powersKernel(dst[:n], src)
	}
	for i, v := range src[n:] {
		dst[n+i] = Power(v) * (1 / math.Pi)
	}
}
