package beliefweights

import (
	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
)

// backward takes the three lines of forward in reverse, from the last iteration
// to the first. It adds a tile's gradient to grad, and returns its summed loss.
func (t *Trainer) backward(w *worker, grad []float32) (loss float64) {
	var dDamping, dMixing float64
	last := len(w.records) - 1
	clear(w.carried)
	for i := last; i >= 0; i-- {
		r := &w.records[i]
		if i == last || t.beginsBlock(i+1) { // no message outlives its block
			clear(w.dToCheck)
			clear(w.dAnswer)
			clear(w.dInput)
		}

		loss += t.softErrors(w, i)
		t.backThroughTotals(w, i, grad)
		dDamping += dsp.Dot(w.dAnswer, r.answerChange)
		t.backThroughChecks(w, r)
		dDamping += dsp.Dot(w.dToCheck, r.toCheckChange)
		t.backThroughColumns(w, i, grad)

		if t.beginsBlock(i) {
			t.backThroughWeighing(w, w.carried, i, grad)
			dMixing += t.backThroughMixing(w, i)
		}
	}

	// Both are stored as logits, and a sigmoid s has the slope s (1 - s).
	t.damping.In(grad)[0] += float32(dDamping) * t.decoder.Damping * (1 - t.decoder.Damping)
	t.mixing.In(grad)[0] += float32(dMixing) * t.decoder.Mixing * (1 - t.decoder.Mixing)
	return loss
}

// backThroughTotals takes w.dTotals to an iteration's weights, input and answers.
func (t *Trainer) backThroughTotals(w *worker, i int, grad []float32) {
	t.backThroughWeighing(w, w.dTotals, i, grad)
	dWeights := t.edge.In(grad)
	for edge, column := range t.columns {
		dTotal := w.dTotals.Row(int(column))
		dWeights[place(t.edge, i, edge)] += float32(dsp.Dot(dTotal, w.records[i].answer.Row(edge)))
		w.dAnswer.Row(edge).Add(dTotal, t.decoder.EdgeWeights[i][edge])
	}
}

// backThroughWeighing takes the gradient at the result of weigh to the channel
// weights and to w.dInput.
func (t *Trainer) backThroughWeighing(w *worker, dWeighed layers.Matrix, i int, grad []float32) {
	dWeights := t.channel.In(grad)
	input := w.records[i].input
	for column, weight := range t.decoder.ChannelWeights[i] {
		dWeights[place(t.channel, i, column)] += float32(dsp.Dot(dWeighed.Row(column), input.Row(column)))
		w.dInput.Row(column).Add(dWeighed.Row(column), weight)
	}
}

// backThroughChecks adds to w.dToCheck what flows back from w.dAnswer, and uses up r.others.
//
// In logarithms a product is a sum. An answer changes with the logarithm of its
// product p by 2p / (1 - p^2), unless it was clipped. Each message is in the
// products of all the check's other edges, and the logarithm of its own
// v = tanh(message/2) changes with it by (1 - v^2) / (2v).
func (t *Trainer) backThroughChecks(w *worker, r *record) {
	damping := t.decoder.Damping
	first := 0
	for _, row := range t.h.Rows {
		tanh := r.tanh.Rows(first, len(row))
		others := r.others.Rows(first, len(row))
		dAnswer := w.dAnswer.Rows(first, len(row))
		dToCheck := w.dToCheck.Rows(first, len(row))
		first += len(row)

		dLogs := others // each product gives way to the gradient at its logarithm
		var sum [layers.Tile]float32
		for j, p := range others {
			dLogs[j] = 0
			if p*p < bp.Sure*bp.Sure {
				dLogs[j] = 2 * damping * dAnswer[j] * p / (1 - p*p)
			}
			sum[j%layers.Tile] += dLogs[j]
		}
		for j, v := range tanh {
			dToCheck[j] += (sum[j%layers.Tile] - dLogs[j]) * (1 - v*v) / (2 * v)
		}
	}
}

// backThroughColumns turns w.dAnswer and w.dToCheck into those of the iteration
// before, and sets w.carried to the gradient at the totals that this one began with.
func (t *Trainer) backThroughColumns(w *worker, i int, grad []float32) {
	damping := t.decoder.Damping
	before := max(i-1, 0)
	previous := t.previousAnswers(w, i)
	dWeights := t.edge.In(grad)

	dsp.Scale(w.dAnswer, w.dAnswer, 1-damping)
	clear(w.carried)
	for edge, column := range t.columns {
		dToCheck := w.dToCheck.Row(edge)
		w.carried.Row(int(column)).Add(dToCheck, damping)
		w.dAnswer.Row(edge).Add(dToCheck, -damping*t.decoder.EdgeWeights[before][edge])
		dWeights[place(t.edge, before, edge)] -= damping * float32(dsp.Dot(dToCheck, previous.Row(edge)))
	}
	dsp.Scale(w.dToCheck, w.dToCheck, 1-damping)
}

// backThroughMixing takes w.dInput to the output of the block before, as w.carried,
// and returns the gradient of the mixing.
func (t *Trainer) backThroughMixing(w *worker, i int) (dMixing float64) {
	if i == 0 {
		return 0
	}
	learned := t.learned(w, i)
	dLearned := learned // each row gives way to its gradient
	for place, column := range t.orders[i/bp.Block] {
		dMixing += dsp.Dot(w.dInput.Row(place), learned.Row(int(column)))
		dsp.Scale(dLearned.Row(int(column)), w.dInput.Row(place), t.decoder.Mixing)
	}
	for place, column := range t.orders[i/bp.Block-1] {
		copy(w.carried.Row(place), dLearned.Row(int(column)))
	}
	return dMixing
}
