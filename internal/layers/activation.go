package layers

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// maxExponent keeps e^x within 2^-60 and 2^60, far from both overflow and slow denormal numbers.
const maxExponent = 41.5

func exp(x float32) float32 {
	return float32(math.Exp(float64(min(max(x, -maxExponent), maxExponent))))
}
func sigmoid(x float32) float32 { return 1 / (1 + exp(-x)) }
func tanh(x float32) float32    { return 2/(1+exp(-2*x)) - 1 }

// apply replaces each value, with a kernel or with its twin in Go.
func (m Matrix) apply(kernel func([]float32), twin func(float32) float32) {
	if isa.Vector() {
		kernel(m)
	} else {
		for i, x := range m {
			m[i] = twin(x)
		}
	}
}

// Exp replaces each x with e^x, kept within 2^-60 and 2^60.
func (m Matrix) Exp() { m.apply(expKernel, exp) }

// Log replaces each x, which must be positive, with its natural logarithm.
func (m Matrix) Log() {
	m.apply(logKernel, func(x float32) float32 { return float32(math.Log(float64(x))) })
}

// Sigmoid replaces each x with 1/(1 + e^-x).
func (m Matrix) Sigmoid() { m.apply(sigmoidKernel, sigmoid) }

// Tanh replaces each x with its hyperbolic tangent.
func (m Matrix) Tanh() { m.apply(tanhKernel, tanh) }

// ThroughTanh turns a gradient at the output y of Tanh into one at its input.
func (m Matrix) ThroughTanh(y Matrix) {
	for i, v := range y[:len(m)] {
		m[i] *= 1 - v*v
	}
}

// Times multiplies m by another matrix, element by element.
func (m Matrix) Times(by Matrix) {
	by = by[:len(m)]
	if isa.Vector() {
		timesKernel(m, by)
	} else {
		for i := range m {
			m[i] *= by[i]
		}
	}
}

// SiLU replaces each x with x sigmoid(x), and writes the derivative to slope.
func (m Matrix) SiLU(slope Matrix) {
	slope = slope[:len(m)]
	if isa.Vector() {
		siluKernel(m, slope)
	} else {
		for i, x := range m {
			s := sigmoid(x)
			m[i] = x * s
			slope[i] = s + m[i]*(1-s)
		}
	}
}
