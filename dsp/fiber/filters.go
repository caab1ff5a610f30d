package fiber

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Filter is a symmetric filter, from its centre tap outwards.
type Filter []complex64

// Taps returns all of its taps.
func (f Filter) Taps() []complex64 {
	taps := slices.Clone(f[1:])
	slices.Reverse(taps)
	return append(taps, f...)
}

// Sampled returns the filter of an odd length that is exact at as many frequencies.
func Sampled(dispersion float64, length int) Filter {
	f := make(Filter, length/2+1)
	for i := range f {
		var sum complex128
		for k := -length / 2; k <= length/2; k++ {
			w := 2 * math.Pi * float64(k) / float64(length)
			sum += ideal(dispersion, w) * complex(math.Cos(w*float64(i))/float64(length), 0)
		}
		f[i] = complex64(sum)
	}
	return f
}

// LeastSquares returns the filter of an odd length that is closest in a share
// of the band, and has at most the given gain outside it. It alternates between
// the fit and the limit, with a running sum of their differences (ADMM).
func LeastSquares(dispersion float64, length int, band, gain float64) Filter {
	const outside = 0.03 // the weight of the limit's rows, which sets only the speed
	points, size := 16*length, length/2+1
	basis, wanted, slack := mat.NewDense(points, size, nil), mat.NewDense(points, 2, nil), make([]complex128, points)
	inside := max(1, int(math.Round(band*float64(points))))
	for p := range points {
		w, weight := math.Pi*(float64(p)+0.5)/float64(points), outside
		if h := ideal(dispersion, w); p < inside {
			weight = 1
			wanted.SetRow(p, []float64{real(h), imag(h)})
		}
		for i := range size {
			basis.Set(p, i, weight*math.Cos(w*float64(i))*float64(min(i+1, 2)))
		}
	}
	var solver, taps, fitted mat.Dense
	_ = solver.Solve(basis, identity(points)) // cosines on an even grid are independent
	for range 2000 {
		taps.Mul(&solver, wanted)
		fitted.Mul(basis, &taps)
		for p := inside; p < points; p++ {
			h := complex(fitted.At(p, 0), fitted.At(p, 1)) + slack[p]
			limited := h * complex(min(1, outside*gain/max(cmplx.Abs(h), 1e-30)), 0)
			slack[p] = h - limited
			wanted.Set(p, 0, real(limited-slack[p]))
			wanted.Set(p, 1, imag(limited-slack[p]))
		}
	}
	f := make(Filter, size)
	for i := range f {
		f[i] = complex(float32(taps.At(i, 0)), float32(taps.At(i, 1)))
	}
	return f
}

func identity(n int) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }
