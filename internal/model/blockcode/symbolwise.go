package blockcode

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
)

// A symbolwise receiver is for noise that hits each symbol independently. The
// log-likelihood of a word x is then a sum over its symbols of one function g(y, x).
// The receiver learns g as a polynomial in x, whose coefficients a small network
// computes from y:
//
//	logit = sum over symbols j and degrees d of coefficient_d(y_j) x_j^d / d!
//
// The term of degree 0 is left out, since all words share it. Every symbol of every
// block teaches the same few weights, whereas a receiver with an output for each
// message has to learn each of its 2^k outputs from that message's examples.

// refreshPowers lists x^d / d! for each symbol x of the Book, from d = 1 to Degree.
func (n *Network) refreshPowers() {
	for i, symbol := range n.Book.Words {
		power := float32(1)
		for d := range n.Degree {
			power *= symbol / float32(d+1)
			n.powers[i*n.Degree+d] = power
		}
	}
}

// symbolTape returns the part of the tape that belongs to one symbol.
func (r *receiver) symbolTape(symbol int) layers.Matrix {
	rows := r.mlp.TapeRows()
	return r.tape.Rows(symbol*rows, rows)
}

// forwardSymbolwise sets the logits. The correlation that every autoencoder starts
// from is a part of the coefficient of degree 1.
func (r *receiver) forwardSymbolwise(received layers.Matrix) {
	trust := r.trust.In(r.params.Values)[0]
	for j := range r.N {
		coefficients := r.coefficients.Rows(j*r.Degree, r.Degree)
		r.mlp.Forward(coefficients, received.Row(j), r.symbolTape(j))
		coefficients.Row(0).Add(received.Row(j), trust)
	}
	clear(r.logits)
	layers.Product(r.logits, nil, r.powers, r.coefficients)
}

// backSymbolwise takes the gradient at the logits to the network's weights, to
// w.dReceived and to w.dWords.
func (t *Trainer) backSymbolwise(w *worker, grad []float32) {
	clear(w.dPowers)
	clear(w.dCoefficients)
	layers.ProductBackward(w.dPowers, w.dCoefficients, t.powers, w.logits, w.coefficients)

	trust := t.trust.In(t.params.Values)[0]
	for j := range t.N {
		dCoefficients := w.dCoefficients.Rows(j*t.Degree, t.Degree)
		received, dReceived := w.received.Row(j), w.dReceived.Row(j)
		t.trust.In(grad)[0] += float32(dsp.Dot(dCoefficients.Row(0), received))
		dReceived.Add(dCoefficients.Row(0), trust)
		t.mlp.Backward(grad, dReceived, dCoefficients, received, w.symbolTape(j))
	}

	// The derivative of x^d / d! is the entry before it, and that of x is 1.
	for i := range w.dWords {
		first := i * t.Degree
		sum := w.dPowers[first]
		for at := first + 1; at < first+t.Degree; at++ {
			sum += w.dPowers[at] * t.powers[at-1]
		}
		w.dWords[i] = sum
	}
}
