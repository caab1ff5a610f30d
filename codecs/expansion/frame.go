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
	outer           mixer // each row times itself, K by K
	normal, weights []float32
	lower           []float64
}

func (f *Frame) newSolver() solver {
	s := solver{f, newMixer(f.N, f.K*f.K), make([]float32, f.K*f.K), make([]float32, f.N), make([]float64, f.K*f.K)}
	for i, g := range f.Rows {
		for at := range s.normal {
			s.outer.table[i*len(s.normal)+at] = float32(g[at/f.K] * g[at%f.K])
		}
	}
	return s
}

func (s solver) solve(u, values, weights []float64) {
	clear(u)
	for i, g := range s.Rows {
		s.weights[i] = float32(weights[i])
		addScaled(u, g, weights[i]*values[i])
	}
	s.outer.mix(s.normal, s.weights, 0)
	for r := range s.K { // Cholesky's factors, and the first substitution
		row := s.lower[r*s.K:]
		for c := range r {
			row[c] = (float64(s.normal[r*s.K+c]) - dot(row[:c], s.lower[c*s.K:])) / s.lower[c*s.K+c]
		}
		row[r] = math.Sqrt(max(float64(s.normal[r*s.K+r])-dot(row[:r], row), 1e-6*float64(s.normal[r*s.K+r])))
		u[r] = (u[r] - dot(row[:r], u)) / row[r]
	}
	for r := s.K - 1; r >= 0; r-- {
		u[r] /= s.lower[r*s.K+r]
		addScaled(u[:r], s.lower[r*s.K:], -u[r])
	}
}
