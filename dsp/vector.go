package dsp

import (
	"math"
	"unsafe"

	"github.com/iqloop/iqloop/internal/isa"
)

// Components views samples as I, Q, I, Q and so on, without a copy.
func Components(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// vectorPart returns how many of n values the element-wise kernels take.
func vectorPart(n int) int {
	if isa.Active < isa.AVX2 {
		return 0
	}
	return n &^ 31
}

// Scale sets dst[i] = a src[i].
func Scale(dst, src []float32, a float32) {
	src = src[:len(dst)]
	n := vectorPart(len(dst))
	if n > 0 {
		scaleAVX2(dst[:n], src, a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a * src[i]
	}
}

// AddScaled sets dst[i] += a src[i].
func AddScaled(dst, src []float32, a float32) {
	src = src[:len(dst)]
	n := vectorPart(len(dst))
	if n > 0 {
		addScaledAVX2(dst[:n], src, a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += float32(a * src[i])
	}
}

// Dot returns the sum of x[i] y[i]. Short runs are summed in float32 and
// those sums in float64, so the error does not grow with the length.
func Dot(x, y []float32) float64 {
	const run = 2048
	y = y[:len(x)]
	n, sum := vectorPart(len(x)), 0.0
	for i := 0; i < n; i += run {
		sum += float64(dotAVX2(x[i:min(i+run, n)], y[i:]))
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
	n := vectorPart(len(x))
	if n > 0 {
		low, high = extremesAVX2(x[:n])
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
// outermost of which are -limit and limit.
func Quantize(x []float32, bits int, limit float32) {
	step := 2 * limit / float32(int(1)<<bits-1)
	inverse := 1 / step
	n := vectorPart(len(x))
	if n > 0 {
		quantizeAVX2(x[:n], limit, step, inverse)
	}
	for i := n; i < len(x); i++ {
		level := round((clamp(x[i], -limit, limit) + limit) * inverse)
		x[i] = min(float32(level*step)-limit, limit)
	}
}

func round(v float32) float32 { return float32(math.RoundToEven(float64(v))) }

// clamp turns NaN into low, as the vector kernels do.
func clamp(v, low, high float32) float32 {
	if v > high {
		return high
	}
	if v > low {
		return v
	}
	return low
}

// fma returns a b + c with the product unrounded.
func fma(a, b, c float32) float32 { return float32(float64(a)*float64(b) + float64(c)) }

// Alignment returns the phasor that turns reference closest to x, or 1 if none does.
func Alignment(x, reference []complex64) complex64 {
	var sum complex64
	for i, r := range reference[:len(x)] {
		sum += multiply(x[i], complex(real(r), -imag(r)))
	}
	if size := float32(math.Hypot(float64(real(sum)), float64(imag(sum)))); size > 0 {
		return complex(real(sum)/size, imag(sum)/size)
	}
	return 1
}
