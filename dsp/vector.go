package dsp

import (
	"math"
	"unsafe"

	"github.com/iqloop/iqloop/internal/isa"
)

const (
	valueGroup  = 32 // float32 values that the element-wise kernels take at a time
	sampleGroup = 8  // the most samples that the complex kernels take at a time
)

// Aligned returns n zeros that start on a cache line, where kernels run fastest.
// Like make, it panics if n is negative.
func Aligned(n int) []complex64 {
	const lineBytes, sampleBytes = 64, 8
	x := make([]complex64, n+lineBytes/sampleBytes)
	address := uintptr(unsafe.Pointer(&x[0]))
	skip := int(-address % lineBytes / sampleBytes)
	return x[skip : skip+n : skip+n]
}

// Components views samples as I, Q, I, Q and so on, without a copy.
func Components(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// vectorPart returns how many of n values a kernel takes, whose groups are a
// power of two. A loop in Go does the rest, or all if there are no kernels.
func vectorPart(n, group int) int {
	if !isa.Vector() {
		return 0
	}
	return n &^ (group - 1)
}

// Scale sets dst[i] = a src[i]. It panics if src is shorter than dst.
func Scale(dst, src []float32, a float32) {
	needLength("Scale's src", len(src), len(dst))
	src = src[:len(dst)]

	n := vectorPart(len(dst), valueGroup)
	if n > 0 {
		scaleKernel(dst[:n], src, a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a * src[i]
	}
}

// AddScaled sets dst[i] += a src[i]. It panics if src is shorter than dst.
func AddScaled(dst, src []float32, a float32) {
	needLength("AddScaled's src", len(src), len(dst))
	src = src[:len(dst)]

	n := vectorPart(len(dst), valueGroup)
	if n > 0 {
		addScaledKernel(dst[:n], src, a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += float32(a * src[i]) // The conversion keeps the product from being fused.
	}
}

// Multiply sets dst[i] = a[i] b[i] c. It panics if a or b is shorter than dst.
func Multiply(dst, a, b []complex64, c complex64) {
	needLength("Multiply's a", len(a), len(dst))
	needLength("Multiply's b", len(b), len(dst))
	a, b = a[:len(dst)], b[:len(dst)]

	n := vectorPart(len(dst), sampleGroup)
	if n > 0 {
		rotateKernel(dst[:n], a, b, real(c), imag(c))
	}
	for i := n; i < len(dst); i++ {
		dst[i] = multiplyFused(multiplyFused(a[i], b[i]), c)
	}
}

// Dot returns the sum of x[i] y[i]. Short runs are summed in float32 and
// those sums in float64, so the error does not grow with the length. It panics
// if y is shorter than x.
func Dot(x, y []float32) float64 {
	const run = 2048
	needLength("Dot's y", len(y), len(x))
	y = y[:len(x)]

	n := vectorPart(len(x), valueGroup)
	sum := 0.0
	for i := 0; i < n; i += run {
		sum += float64(dotKernel(x[i:min(i+run, n)], y[i:]))
	}
	for i := n; i < len(x); i++ {
		sum += float64(x[i]) * float64(y[i])
	}
	return sum
}

// Energy returns the sum of |x[i]|^2.
func Energy(x []complex64) float64 { return Dot(Components(x), Components(x)) }

// Extremes returns the lowest and highest of zero and the values, ignoring NaN.
func Extremes(x []float32) (low, high float32) {
	n := vectorPart(len(x), valueGroup)
	if n > 0 {
		low, high = extremesKernel(x[:n])
	}
	for _, v := range x[n:] {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return low, high
}

// Quantize moves each value to the nearest of 2^bits evenly spaced levels, the
// outermost of which are -limit and limit. NaN becomes -limit. bits must be at
// least 1 and limit above 0, or the results mean nothing.
func Quantize(x []float32, bits int, limit float32) {
	step := 2 * limit / float32(int(1)<<bits-1)
	inverse := 1 / step

	n := vectorPart(len(x), valueGroup)
	if n > 0 {
		quantizeKernel(x[:n], limit, step, inverse)
	}
	for i := n; i < len(x); i++ {
		level := round((clamp(x[i], -limit, limit) + limit) * inverse)
		x[i] = min(float32(level*step)-limit, limit)
	}
}

// Alignment returns the phasor that turns reference closest to x, or 1 if none
// does. That is the phase of their correlation. It panics if reference is
// shorter than x.
func Alignment(x, reference []complex64) complex64 {
	needLength("Alignment's reference", len(reference), len(x))
	var sum complex64
	for i, r := range reference[:len(x)] {
		sum += multiply(x[i], complex(real(r), -imag(r)))
	}

	size := float32(math.Hypot(float64(real(sum)), float64(imag(sum))))
	if size > 0 {
		return complex(real(sum)/size, imag(sum)/size)
	}
	return 1
}
