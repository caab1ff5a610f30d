package fiber

import (
	"math/cmplx"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// tapRidge, as a share of the inputs' power, keeps a fit solvable where the
// matched filter has left nothing of the band.
const tapRidge = 1e-7

// tapFit finds by least squares the taps that turn one vector of inputs u into two
// wanted outputs d. It keeps the sums R of conj(u) u' and c of conj(u) d, and the
// taps solve R taps = c.
type tapFit struct {
	taps   [2][]complex128
	shares [2]float64 // of each wanted output's energy, that its taps give

	products     []complex128    // R, row by row
	correlations [2][]complex128 // c
	energies     [2]float64      // of d
	fresh        bool            // there are examples that the taps have not been fitted to

	// The same equations in real numbers, with all the real parts first.
	system blas64.Symmetric
	sides  blas64.General
}

func newTapFit(inputs int) *tapFit {
	size := 2 * inputs
	f := &tapFit{
		products: make([]complex128, inputs*inputs),
		system:   blas64.Symmetric{Uplo: blas.Upper, N: size, Stride: size, Data: make([]float64, size*size)},
		sides:    blas64.General{Rows: size, Cols: 2, Stride: 2, Data: make([]float64, 2*size)},
	}
	for q := range f.taps {
		f.taps[q] = make([]complex128, inputs)
		f.correlations[q] = make([]complex128, inputs)
	}
	return f
}

// output returns what the taps of one output make of the inputs.
func (f *tapFit) output(q int, inputs []complex128) (sum complex128) {
	for i, tap := range f.taps[q] {
		sum += tap * inputs[i]
	}
	return sum
}

// worst returns the lesser of the shares.
func (f *tapFit) worst() float64 { return min(f.shares[0], f.shares[1]) }

// forget multiplies the weight of all the examples so far by a factor.
func (f *tapFit) forget(factor float64) {
	cmplxs.ScaleReal(factor, f.products)
	for q := range f.taps {
		cmplxs.ScaleReal(factor, f.correlations[q])
		f.energies[q] *= factor
	}
}

// add takes an example into the sums.
func (f *tapFit) add(inputs []complex128, wanted [2]complex128) {
	for i, input := range inputs {
		conjugate := cmplx.Conj(input)
		cmplxs.AddScaled(f.products[i*len(inputs):][:len(inputs)], conjugate, inputs)
		f.correlations[0][i] += conjugate * wanted[0]
		f.correlations[1][i] += conjugate * wanted[1]
	}
	for q, d := range wanted {
		f.energies[q] += real(d * cmplx.Conj(d))
	}
	f.fresh = true
}

// solve sets the taps and the shares. If there are no new examples, or the equations
// have no solution, it leaves them and returns false.
func (f *tapFit) solve() bool {
	if !f.fresh {
		return false
	}
	f.fresh = false
	f.writeEquations()
	factor, ok := lapack64.Potrf(f.system)
	if !ok {
		return false
	}
	lapack64.Potrs(factor, f.sides)

	for q, taps := range f.taps {
		for i := range taps {
			taps[i] = complex(f.sides.Data[2*i+q], f.sides.Data[2*(len(taps)+i)+q])
		}
		f.shares[q] = 1 // of a polarisation that is dark
		if f.energies[q] > 0 {
			f.shares[q] = real(cmplxs.Dot(f.correlations[q], taps)) / f.energies[q]
		}
	}
	return true
}

// writeEquations fills the upper half of the system, and its right sides.
func (f *tapFit) writeEquations() {
	n := len(f.taps[0])
	ridge := 0.0
	for i := range n {
		ridge += tapRidge * real(f.products[i*n+i]) / float64(n)
	}

	for i := range n {
		upper, lower := f.system.Data[i*2*n:], f.system.Data[(n+i)*2*n:]
		for j, product := range f.products[i*n:][:n] {
			upper[j], upper[n+j], lower[n+j] = real(product), -imag(product), real(product)
		}
		upper[i] += ridge
		lower[n+i] += ridge
		for q, correlations := range f.correlations {
			f.sides.Data[2*i+q] = real(correlations[i])
			f.sides.Data[2*(n+i)+q] = imag(correlations[i])
		}
	}
}
