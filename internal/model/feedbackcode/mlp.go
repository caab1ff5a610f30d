package feedbackcode

import (
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/layers"
)

// mlpEncoder has a small network for each round. Its input is the bits, then every
// symbol sent so far, and then the noise of every round that has come back, which
// is the feedback minus the symbol. An adaptive one reads the SNR last.
type mlpEncoder struct {
	Architecture
	rounds []*layers.MLP
}

// layerSizes lists the sizes of an MLP with depth hidden layers of one width.
func layerSizes(in, depth, width, out int) []int {
	return slices.Concat([]int{in}, slices.Repeat([]int{width}, depth), []int{out})
}

func newMLPEncoder(p *layers.Params, a Architecture) *mlpEncoder {
	e := &mlpEncoder{Architecture: a}
	for round := range a.N {
		sizes := layerSizes(e.inputs(round), a.Layers, a.Width, 1)
		e.rounds = append(e.rounds, layers.NewMLP(p, fmt.Sprint("encoder", round), a.Gated, sizes...))
	}
	return e
}

// answered returns how many rounds have come back before this one.
func (e *mlpEncoder) answered(round int) int { return max(0, round-e.Delay) }

func (e *mlpEncoder) inputs(round int) int { return e.K + round + e.answered(round) + e.snrRows() }

// The tape holds the input, and then the network's own tape.
func (e *mlpEncoder) rows() (state, tape int) { return 0, e.inputs(e.N-1) + e.rounds[0].TapeRows() }

// split returns the parts of a round's input, or of its gradient.
func (e *mlpEncoder) split(x layers.Matrix, round int) (bits, sent, noise layers.Matrix) {
	return x.Rows(0, e.K), x.Rows(e.K, round), x.Rows(e.K+round, e.answered(round))
}

func (e *mlpEncoder) forward(raw layers.Matrix, h *history, round int, tape layers.Matrix) {
	x := tape.Take(e.inputs(round))
	bits, sent, noise := e.split(x, round)
	copy(bits, h.bits)
	copy(sent, h.sent)
	copy(noise, h.heard)
	noise.Add(h.sent, -1)
	copy(x[len(x)-len(h.snr):], h.snr)
	e.rounds[round].Forward(raw, x, tape)
}

func (e *mlpEncoder) backward(grad []float32, d *history, dRaw layers.Matrix, round int, tape, scratch layers.Matrix) {
	x := tape.Take(e.inputs(round))
	dx := scratch.Take(e.inputs(round))
	clear(dx)
	e.rounds[round].Backward(grad, dx, dRaw, x, tape)

	_, dSent, dNoise := e.split(dx, round)
	d.sent[:len(dSent)].Add(dSent, 1)
	d.sent[:len(dNoise)].Add(dNoise, -1)
	d.heard[:len(dNoise)].Add(dNoise, 1)
}

// mlpDecoder is one network that reads all that the receiver knows at once.
type mlpDecoder struct {
	net  *layers.MLP
	tape layers.Matrix
}

func newMLPDecoder(p *layers.Params, a Architecture) decoderMaker {
	sizes := layerSizes(a.decoderInputs(), a.DecoderLayers, a.DecoderWidth, a.outputs())
	net := layers.NewMLP(p, "decoder", a.Gated, sizes...)
	return func(bool) decoderNet {
		return &mlpDecoder{net: net, tape: layers.NewMatrix(net.TapeRows())}
	}
}

func (m *mlpDecoder) forward(logits, received layers.Matrix) { m.net.Forward(logits, received, m.tape) }

func (m *mlpDecoder) backward(grad []float32, dReceived, dLogits, received layers.Matrix) {
	m.net.Backward(grad, dReceived, dLogits, received, m.tape)
}
