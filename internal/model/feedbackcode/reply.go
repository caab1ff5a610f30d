package feedbackcode

import (
	"fmt"

	"github.com/iqloop/iqloop/internal/layers"
)

// replier is the receiver's encoder in an active code. It has a small network for
// each round, which reads all that has been received and replied so far. The
// network's output is added to the newest received symbol, so training starts
// from passive feedback.
//
// The last replies come too late for the encoder. They have no network and only
// repeat the received symbol, which keeps the feedback's power even.
type replier struct {
	Architecture
	rounds []*layers.MLP
}

func newReplier(p *layers.Params, a Architecture) *replier {
	r := &replier{Architecture: a}
	for round := range a.replies() {
		sizes := layerSizes(r.inputs(round), a.Layers, a.Width, 1)
		r.rounds = append(r.rounds, layers.NewMLP(p, fmt.Sprint("replier", round), a.Gated, sizes...))
	}
	return r
}

func (r *replier) inputs(round int) int { return 2*round + 1 }

// The tape holds the input, and then the network's own tape.
func (r *replier) tapeRows() int { return r.inputs(len(r.rounds)-1) + r.rounds[0].TapeRows() }

// split returns the parts of a round's input, or of its gradient.
func (r *replier) split(x layers.Matrix, round int) (received, replied layers.Matrix) {
	return x.Rows(0, round+1), x.Rows(round+1, round)
}

// forward sets a round's raw replies, and records the round on the tape.
func (r *replier) forward(raw layers.Matrix, v *view, round int, tape layers.Matrix) {
	if round >= len(r.rounds) {
		copy(raw, v.received.Row(round))
		return
	}
	x := tape.Take(r.inputs(round))
	received, replied := r.split(x, round)
	copy(received, v.received)
	copy(replied, v.replied)
	r.rounds[round].Forward(raw, x, tape)
	raw.Add(v.received.Row(round), 1)
}

// backward is as that of an encoderNet, for a round that has a network. d is the gradient of the view.
func (r *replier) backward(grad []float32, d *view, dRaw layers.Matrix, round int, tape, scratch layers.Matrix) {
	d.received.Row(round).Add(dRaw, 1)
	x := tape.Take(r.inputs(round))
	dx := scratch.Take(r.inputs(round))
	clear(dx)
	r.rounds[round].Backward(grad, dx, dRaw, x, tape)

	dReceived, dReplied := r.split(dx, round)
	d.received[:len(dReceived)].Add(dReceived, 1)
	d.replied[:len(dReplied)].Add(dReplied, 1)
}
