package blockcode

import (
	"math"

	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
)

// receiver runs a Network's receiver on one tile at a time.
type receiver struct {
	*Network
	tape, logits layers.Matrix
	trusted      layers.Matrix // the input times the trust
	coefficients layers.Matrix // of a symbolwise receiver: Degree rows for each symbol
	leader       layers.Leader
}

// Decider returns a receiver for one goroutine.
func (n *Network) Decider() codebook.Decider { return n.newReceiver() }

func (n *Network) newReceiver() *receiver {
	tapeRows := n.mlp.TapeRows()
	if n.Degree > 0 {
		tapeRows *= n.N
	}
	return &receiver{
		Network:      n,
		tape:         layers.NewMatrix(tapeRows),
		coefficients: layers.NewMatrix(n.N * n.Degree),
		logits:       layers.NewMatrix(n.outputs()),
		trusted:      layers.NewMatrix(n.N),
	}
}

// forward sets the logits, without their Gain, which changes no decision.
func (r *receiver) forward(received layers.Matrix) {
	if r.Degree > 0 {
		r.forwardSymbolwise(received)
		return
	}
	r.mlp.Forward(r.logits, received, r.tape)
	if r.Learned {
		dsp.Scale(r.trusted, received, r.trust.In(r.params.Values)[0])
		layers.Product(r.logits, nil, r.Book.Words, r.trusted)
	}
}

// ReadsSamples implements codebook.SampleDecider.
func (r *receiver) ReadsSamples() bool { return r.Samples > 0 }

// Decide implements codebook.Decider.
func (r *receiver) Decide(received []float32, _ int) *[codebook.Lanes]uint32 {
	r.forward(received)
	r.leader.Reset()
	messages := &r.leader.Index
	if r.Output == model.Softmax {
		r.leader.Consider(r.logits, 0)
		return messages
	}

	// Each row's sign bits are the next bits of the messages, the highest first.
	for i, logit := range r.logits {
		block := i % layers.Tile
		messages[block] = messages[block]<<1 | math.Float32bits(logit)>>31
	}
	return messages
}
