// Package expansion carries real signals over a noisy binary link by
// overcomplete expansions, as in Kliewer and Mertins.
package expansion

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
)

// MaxLength limits n.
const MaxLength = 128

// Frame is an N by K matrix whose columns are orthogonal, each of energy N/K.
type Frame struct {
	K, N int
	Rows [][]float64
}

// transforms give an entry of the unitary matrix of a size.
var transforms = map[string]func(row, column, size int) complex128{
	"dft": func(row, column, size int) complex128 {
		return cmplx.Rect(1/math.Sqrt(float64(size)), -2*math.Pi*float64(row*column)/float64(size))
	},
	"dct": func(row, column, size int) complex128 {
		return complex(math.Sqrt(float64(min(row+1, 2))/float64(size))*math.Cos(math.Pi*float64(row*(2*column+1))/float64(2*size)), 0)
	},
	"hadamard": func(row, column, size int) complex128 {
		return complex(float64(1-2*(bits.OnesCount(uint(row&column))&1))/math.Sqrt(float64(size)), 0)
	},
}

// NewFrame transforms k samples, puts n - k zeros in the middle, and transforms
// back. For an even k the middle coefficient is shared between both sides.
func NewFrame(transform string, k, n int) (*Frame, error) {
	entry, ok := transforms[transform]
	switch {
	case !ok:
		return nil, fmt.Errorf("%q is not dft, dct or hadamard", transform)
	case k < 1 || n <= k || n > MaxLength:
		return nil, fmt.Errorf("n must be above k, and at most %d", MaxLength)
	case transform == "hadamard" && (k&(k-1) != 0 || n&(n-1) != 0):
		return nil, fmt.Errorf("hadamard needs powers of two, not %d and %d", k, n)
	}
	f := &Frame{K: k, N: n}
	for i := range n {
		row := make([]float64, k)
		for c := range k {
			back := cmplx.Conj(entry(c, i, n))
			if upper := cmplx.Conj(entry(n-k+c, i, n)); 2*c == k {
				back = (back + upper) / math.Sqrt2
			} else if 2*c > k {
				back = upper
			}
			for j := range row {
				row[j] += math.Sqrt(float64(n)/float64(k)) * real(back*entry(c, j, k))
			}
		}
		f.Rows = append(f.Rows, row)
	}
	return f, nil
}

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func addScaled(dst, src []float64, by float64) {
	src = src[:len(dst)]
	for i := range dst {
		dst[i] += by * src[i]
	}
}

// solver finds the block whose expansion is closest to some values, each with
// its own weight. That is the paper's syndrome correction and pseudo-inverse in one.
type solver struct {
	*Frame
	lower []float64 // K by K
}

func (f *Frame) newSolver() solver { return solver{f, make([]float64, f.K*f.K)} }

func (s solver) solve(u, values, weights []float64) {
	clear(s.lower)
	clear(u)
	for i, g := range s.Rows {
		for r, v := range g {
			addScaled(s.lower[r*s.K:][:r+1], g, weights[i]*v)
		}
		addScaled(u, g, weights[i]*values[i])
	}
	for r := range s.K { // Cholesky's factors, and the first substitution
		row := s.lower[r*s.K:]
		for c := range r {
			row[c] = (row[c] - dot(row[:c], s.lower[c*s.K:])) / s.lower[c*s.K+c]
		}
		row[r] = math.Sqrt(max(row[r]-dot(row[:r], row), 1e-12))
		u[r] = (u[r] - dot(row[:r], u)) / row[r]
	}
	for r := s.K - 1; r >= 0; r-- {
		u[r] /= s.lower[r*s.K+r]
		addScaled(u[:r], s.lower[r*s.K:], -u[r])
	}
}
