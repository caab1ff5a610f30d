package nn

import (
	"fmt"
	"math"
	"slices"
)

var ones = Matrix(slices.Repeat([]float32{1}, Tile))

// Dense is the layer y = W x + b.
type Dense struct {
	In, Out      int
	params       *Params
	weight, bias Tensor
}

// NewDense adds a layer to p.
func NewDense(p *Params, name string, in, out int) Dense {
	return newDense(p, name, in, out, 1/math.Sqrt(float64(in)))
}

func newDense(p *Params, name string, in, out int, spread float64) Dense {
	return Dense{
		In: in, Out: out, params: p,
		weight: p.Add(Tensor{Name: name + ".weight", Shape: []int{out, in}, Spread: spread, Decays: true}),
		bias:   p.Add(Tensor{Name: name + ".bias", Shape: []int{out}, Spread: spread}),
	}
}

// Forward sets y.
func (d *Dense) Forward(y, x Matrix) {
	product(y.Rows(0, d.Out), d.bias.In(d.params.Values), d.weight.In(d.params.Values), x.Rows(0, d.In), d.In, 1)
}

// Backward takes dy, the gradient at y. It adds to grad, and to dx unless that is nil.
func (d *Dense) Backward(grad []float32, dx, dy, x Matrix) {
	dy = dy.Rows(0, d.Out)
	outer(d.weight.In(grad), dy, x.Rows(0, d.In))
	outer(d.bias.In(grad), ones, dy)
	if dx != nil {
		product(dx.Rows(0, d.In), nil, d.weight.In(d.params.Values), dy, 1, d.In)
	}
}

// MLP is dense layers with SiLU between them.
type MLP struct {
	layers []Dense
}

// NewMLP adds a network to p. The sizes run from the input to the output.
func NewMLP(p *Params, name string, sizes ...int) *MLP {
	m := &MLP{}
	for i, out := range sizes[1:] {
		m.layers = append(m.layers, NewDense(p, fmt.Sprint(name, ".", i), sizes[i], out))
	}
	return m
}

// TapeRows returns the height of the tape that Forward needs.
func (m *MLP) TapeRows() int {
	rows := 0
	for _, layer := range m.layers[1:] {
		rows += 2 * layer.In
	}
	return rows
}

// Forward sets y, and records each hidden layer and its slope on the tape.
func (m *MLP) Forward(y, x, tape Matrix) {
	last := len(m.layers) - 1
	for i := range last {
		layer := &m.layers[i]
		hidden := tape.Take(layer.Out)
		layer.Forward(hidden, x)
		hidden.SiLU(tape.Take(layer.Out))
		x = hidden
	}
	m.layers[last].Forward(y, x)
}

// Backward is as for Dense, and uses up the tape.
func (m *MLP) Backward(grad []float32, dx, dy, x, tape Matrix) {
	end := m.TapeRows()
	for i := len(m.layers) - 1; i > 0; i-- {
		layer := &m.layers[i]
		end -= 2 * layer.In
		hidden, slope := tape.Rows(end, layer.In), tape.Rows(end+layer.In, layer.In)
		layer.Backward(grad, nil, dy, hidden)
		clear(hidden)
		product(hidden, nil, layer.weight.In(layer.params.Values), dy.Rows(0, layer.Out), 1, layer.In)
		hidden.Times(slope)
		dy = hidden
	}
	m.layers[0].Backward(grad, dx, dy, x)
}
