package layers

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// tapeParts is the number of parts in the tape of a GRU's step: n, r, z and Un h + cn.
const tapeParts = 4

// GRU is a gated recurrent unit. From an input x and a state h it makes the next state:
//
//	r = sigmoid(Wr x + Ur h + br)        z = sigmoid(Wz x + Uz h + bz)
//	n = tanh(Wn x + bn + r (Un h + cn))  next = n + z (h - n)
//
// The tape of a step holds n, r, z and Un h + cn, in that order. W has the rows
// of n, r and z, and U those of r, z and n, so that each product fills one
// unbroken run of the tape.
type GRU struct {
	Width        int
	input        Dense  // W and b
	weight, bias Tensor // U and cn
}

// NewGRU adds a layer to p.
func NewGRU(p *Params, name string, in, width int) GRU {
	spread := 1 / math.Sqrt(float64(width))
	g := GRU{Width: width, input: newDense(p, name+".input", in, 3*width, spread)}
	g.weight = p.Add(Tensor{Name: name + ".state.weight", Shape: []int{3 * width, width}, Spread: spread, Decays: true})
	g.bias = p.Add(Tensor{Name: name + ".state.bias", Shape: []int{width}, Spread: spread})
	return g
}

// TapeRows returns the height of the tape of one step.
func (g *GRU) TapeRows() int { return tapeParts * g.Width }

// Forward takes one step. next may be previous itself. first tells that previous
// is all zeros, which saves multiplying by it.
func (g *GRU) Forward(next, previous, x, tape Matrix, first bool) {
	width := g.Width
	values := g.input.params.Values
	u := g.weight.In(values)

	g.input.Forward(tape, x)
	state := previous.Rows(0, width)
	if first {
		state = state.Row(0) // one row of zeros is enough for the product below to set the bias
	} else {
		product(tape.Rows(width, 2*width), nil, u, state, width, 1)
	}
	product(tape.Rows(3*width, width), g.bias.In(values), u[2*width*width:], state, width, 1)
	gruForward(next, previous, tape.Rows(0, g.TapeRows()))
}

// Backward turns dState from the gradient at next into that at previous, unless
// the step was the first. It adds to grad, and to dx unless that is nil, and uses
// up the tape.
func (g *GRU) Backward(grad []float32, dx, dState, previous, x, tape Matrix, first bool) {
	width := g.Width
	gruBackward(dState, previous, tape.Rows(0, g.TapeRows()))
	g.input.Backward(grad, dx, tape, x)
	outer(g.bias.In(grad), ones, tape.Rows(3*width, width))
	if first {
		return
	}

	dSums := tape.Rows(width, 3*width) // the gradient at U h
	outer(g.weight.In(grad), dSums, previous.Rows(0, width))
	product(dState.Rows(0, width), nil, g.weight.In(g.input.params.Values), dSums, 1, width)
}

// splitTape returns the parts of a step's tape. hn is Un h + cn.
func splitTape(tape Matrix) (n, r, z, hn Matrix) {
	size := len(tape) / tapeParts
	return tape[:size], tape[size : 2*size], tape[2*size : 3*size], tape[3*size:]
}

// gruForward turns the sums on the tape into the gates, and computes the next state.
func gruForward(next, previous, tape Matrix) {
	n, r, z, hn := splitTape(tape)
	next = next[:len(n)]
	previous = previous[:len(n)]
	tape[len(n) : 3*len(n)].Sigmoid() // r and z

	if isa.Vector() {
		gruForwardKernel(next, previous, n, r, z, hn)
	} else {
		for i := range next {
			n[i] = tanh(n[i] + r[i]*hn[i])
			next[i] = n[i] + z[i]*(previous[i]-n[i])
		}
	}
}

// gruBackward replaces the gates with the gradients of their sums, and dState
// with the part of it that passes straight to the previous state.
func gruBackward(dState, previous, tape Matrix) {
	n, r, z, hn := splitTape(tape)
	dState = dState[:len(n)]
	previous = previous[:len(n)]

	if isa.Vector() {
		gruBackwardKernel(dState, previous, n, r, z, hn)
	} else {
		for i, dNext := range dState {
			through := dNext * (1 - z[i]) // the gradient at n
			dn := through * (1 - n[i]*n[i])
			dr := dn * r[i] * hn[i] * (1 - r[i])
			dz := through * z[i] * (previous[i] - n[i])

			dState[i] = dNext * z[i]
			hn[i] = dn * r[i]
			n[i], r[i], z[i] = dn, dr, dz
		}
	}
}
