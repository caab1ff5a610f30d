package layers

import "math"

// NewReLUMLP is NewMLP with ReLU between the layers, and no gates.
func NewReLUMLP(p *Params, name string, sizes ...int) *MLP {
	m := NewMLP(p, name, false, sizes...)
	m.activate = Matrix.ReLU
	return m
}

// ReLU replaces each x with max(x, 0), and writes the derivative to slope. It masks
// the floats' bits, because a branch on their signs could not be predicted.
func (m Matrix) ReLU(slope Matrix) {
	slope = slope[:len(m)]
	for i, x := range m {
		bits := math.Float32bits(x)
		negative := uint32(int32(bits) >> 31) // all ones, or all zeros
		m[i] = math.Float32frombits(bits &^ negative)
		slope[i] = math.Float32frombits(math.Float32bits(1) &^ negative)
	}
}
