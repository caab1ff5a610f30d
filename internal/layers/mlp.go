package layers

import "fmt"

// MLP is a multilayer perceptron: dense layers with SiLU between them. In a
// gated one, each hidden unit is silu(a) b for two sums a and b, so that a single
// unit can multiply.
type MLP struct {
	layers   []Dense
	gated    bool
	activate func(sums, slope Matrix)
}

// NewMLP adds a network to p. The sizes, at least two, run from the input to the output.
func NewMLP(p *Params, name string, gated bool, sizes ...int) *MLP {
	m := &MLP{gated: gated, activate: Matrix.SiLU}
	last := len(sizes) - 2
	for i, out := range sizes[1:] {
		if gated && i < last {
			out *= 2 // all the sums a, and then all the sums b
		}
		m.layers = append(m.layers, NewDense(p, fmt.Sprint(name, ".", i), sizes[i], out))
	}
	return m
}

// TapeRows returns the height of the tape that Forward needs.
func (m *MLP) TapeRows() int {
	rows := 0
	for _, layer := range m.layers[:len(m.layers)-1] {
		rows += 2 * layer.Out
	}
	return rows
}

// parts splits a hidden layer's tape into its sums, the slopes of SiLU, and the
// layer's output. Without gates, the output is the same memory as the sums.
func (m *MLP) parts(tape Matrix) (sums, slope, hidden Matrix) {
	half := len(tape) / 2
	if m.gated {
		return tape[:half], tape[half : half*3/2], tape[half*3/2:]
	}
	return tape[:half], tape[half:], tape[:half]
}

// Forward sets y, and records the hidden layers on the tape.
func (m *MLP) Forward(y, x, tape Matrix) {
	last := len(m.layers) - 1
	for i := range last {
		layer := &m.layers[i]
		sums, slope, hidden := m.parts(tape.Take(2 * layer.Out))
		layer.Forward(sums, x)

		a, b := sums[:len(slope)], sums[len(slope):]
		m.activate(a, slope)
		if m.gated {
			copy(hidden, a)
			hidden.Times(b)
		}
		x = hidden
	}
	m.layers[last].Forward(y, x)
}

// Backward takes dy, the gradient at y. It adds to grad, and to dx unless that is
// nil. It uses up the tape, where each value gives way to its gradient.
func (m *MLP) Backward(grad []float32, dx, dy, x, tape Matrix) {
	end := m.TapeRows()
	for i := len(m.layers) - 1; i > 0; i-- {
		layer := &m.layers[i]
		rows := 2 * m.layers[i-1].Out
		end -= rows
		sums, slope, hidden := m.parts(tape.Rows(end, rows))

		// The weights' gradient needs hidden, so it comes before dHidden takes that place.
		layer.Backward(grad, nil, dy, hidden)
		dHidden := hidden
		clear(dHidden)
		layer.backwardInput(dHidden, dy)

		// Here a holds silu(a). With gates, da = dHidden b slope, and db = dHidden silu(a).
		a, b := sums[:len(slope)], sums[len(slope):]
		if m.gated {
			slope.Times(b)
			copy(b, a)
			b.Times(dHidden)
			copy(a, dHidden)
		}
		a.Times(slope)
		dy = sums
	}
	m.layers[0].Backward(grad, dx, dy, x)
}
