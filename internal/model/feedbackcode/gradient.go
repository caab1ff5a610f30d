package feedbackcode

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
)

// Gradient implements training.Differentiable. With pitfalls each batch knows the
// loss well, and the gradient is that of its logarithm, which does not fade as errors get rare.
func (t *Trainer) Gradient(step training.Step, grad []float32) training.Score {
	t.begin(step, t.knotOfStep(step.Number))
	if t.pitfalls != nil && step.Done >= t.InflateAfter {
		t.aimTiles(t.used / 2)
		t.pitfalls.prepare()
	}
	t.transmit(t.aimed == 0 || !t.power.measured(t.tuning.knot))
	t.each(t.decode)
	if t.aimed > 0 {
		t.pitfalls.learn(t.surveys)
		t.measureAgain()
	}

	for round := t.N - 1; round >= 0; round-- {
		if round < t.replies() {
			t.backThroughReply(round)
		}
		t.backThroughEncoder(round)
	}
	t.power.backward(t.workers[0].grad, t.tx.dAmplitudes, t.tuning)
	if t.Active {
		t.replyPower.backward(t.workers[0].grad, t.rx.dAmplitudes, t.tuning)
	}
	if t.aimed > 0 {
		t.followMoments()
	}

	var score training.Score
	share := 1 / float64(t.used*layers.Tile)
	for _, w := range t.workers {
		score.Loss += w.loss * share
		score.ErrorRate += w.wrong * share
		w.loss, w.wrong = 0, 0
	}
	if t.pitfalls != nil && score.Loss > 0 {
		share /= score.Loss
	}
	for _, w := range t.workers {
		dsp.AddScaled(grad, w.grad, float32(share))
		clear(w.grad)
	}
	return score
}

// measureAgain takes the moments of a step with aimed tiles, now that those have their weights.
func (t *Trainer) measureAgain() {
	for _, s := range t.sides() {
		clear(s.totals)
		for _, x := range t.tiles[:t.used] {
			o := s.output(x)
			for round := range t.N {
				copy(o.weights.Row(round), x.weights)
				s.totals[round].gather(o.raw.Row(round), x.weights)
			}
		}
	}
}

// followMoments moves the normalisation a part of the way to the step's moments.
//
// The last rounds put their power into rare large symbols, so one batch misjudges
// it by several percent. A code that was normalised batch by batch would learn to
// bear such changes of gain, at a cost in errors. The part shrinks as the weights settle.
func (t *Trainer) followMoments() {
	const firstPart, lastPart = 0.3, 0.02
	part := firstPart + (lastPart-firstPart)*t.step.Done
	for _, s := range t.sides() {
		for round, total := range s.totals {
			s.power.follow(round, t.tuning.knot, total, part)
		}
	}
}

// decode scores a tile, and takes the gradient back as far as its view.
func (t *Trainer) decode(w *worker, x *tile, _ int64) {
	w.decoder.forward(w.logits, x.view.decoded)

	aimed := float32(t.aimed) / float32(t.used)
	if aimed > 0 {
		t.pitfalls.weigh(w.survey, x.weights, x.pattern, aimed)
	}

	var loss, wrong float64
	if t.Output == model.Softmax {
		loss, wrong = layers.Softmax(w.logits, &x.labels, x.weights)
	} else {
		loss, wrong = layers.Logistic(w.logits, x.history.bits, x.weights)
	}
	w.loss += loss
	w.wrong += wrong
	if aimed > 0 {
		t.pitfalls.observe(w.survey, w.logits, x.weights, x.pattern, aimed)
	}

	clear(x.dView.decoded)
	clear(x.dHistory.sent)
	clear(x.dHistory.heard)
	clear(x.dHistory.state)
	w.decoder.backward(w.grad, x.dView.decoded, w.logits, x.view.decoded)
}

// pull is what a batch's gradients do to a round's normalisation. With d the
// gradient at a symbol and u the normalised output that it was made from, it
// holds the sums of d and of d u.
type pull struct{ sum, moment float64 }

// tileStep is a part of the backward pass, for one round of one tile.
type tileStep func(w *worker, x *tile)

// backThroughReply takes a round of an active code back through the feedback chain and the replier.
func (t *Trainer) backThroughReply(round int) {
	throughChain := func(_ *worker, x *tile) {
		dHeard := x.dHistory.heard.Row(round)
		dHeard.Times(x.rx.slopes.Row(round))
		x.dView.replied.Row(round).Add(dHeard, 1)
	}
	t.backThroughPower(&t.rx, round, throughChain, func(w *worker, x *tile) {
		t.replier.backward(w.grad, &x.dView, w.dRaw, round, x.rx.tape(round), w.scratch)
	})
}

// backThroughEncoder takes a round back through the forward chain and the encoder.
// The gradient at its symbols comes from the receiver, and from the later rounds
// that read them or their feedback.
func (t *Trainer) backThroughEncoder(round int) {
	throughChains := func(_ *worker, x *tile) {
		dSent := x.dHistory.sent.Row(round)
		dHeard := x.dHistory.heard.Row(round)
		dReceived := x.dView.received.Row(round)
		if t.OpenLoop {
			dSent.Add(dHeard, 1)
		} else if !t.Active {
			dHeard.Times(x.rx.slopes.Row(round))
			dReceived.Add(dHeard, 1)
		}
		dReceived.Times(x.tx.slopes.Row(round))
		dSent.Add(dReceived, 1)
	}
	t.backThroughPower(&t.tx, round, throughChains, func(w *worker, x *tile) {
		t.encoder.backward(w.grad, &x.dHistory, w.dRaw, round, x.tx.tape(round), w.scratch)
	})
}

// backThroughPower takes a round back through a side's power control, and sets
// the gradient of its amplitude. For each tile, before completes the gradient at
// the symbols, and after takes that at the raw outputs from the worker's dRaw.
//
// A symbol is amplitude x u, where u = (raw - mean) / deviation. The mean and the
// deviation depend on every raw output of the batch, so as in batch normalisation
//
//	dRaw = amplitude / deviation x (d - w (sum(d) + u sum(d u)) / sum(w))
//
// for importance weights w. One pass over the tiles finds the sums, and a second uses them.
func (t *Trainer) backThroughPower(s *side, round int, before, after tileStep) {
	scale := s.power.scaling(round, t.tuning)
	t.each(func(w *worker, x *tile, _ int64) {
		before(w, x)
		own := s.output(x).normalise(round, scale)
		w.pull.sum += own.sum
		w.pull.moment += own.moment
	})

	var total pull
	for _, w := range t.workers {
		total.sum += w.pull.sum
		total.moment += w.pull.moment
		w.pull = pull{}
	}
	s.dAmplitudes[round] = total.moment
	shift := float32(total.sum / s.totals[round].weight)
	stretch := float32(total.moment / s.totals[round].weight)

	t.each(func(w *worker, x *tile, _ int64) {
		o := s.output(x)
		normalised := o.raw.Row(round)
		weights := o.weights.Row(round)
		for i, d := range o.dSymbols.Row(round) {
			w.dRaw[i] = scale.gain * (d - weights[i]*(shift+stretch*normalised[i]))
		}
		after(w, x)
	})
}

// normalise replaces a round's raw outputs with normalised ones, and returns the
// tile's pull. No gradient passes a symbol that was clipped.
func (o *output) normalise(round int, scale scaling) pull {
	var own pull
	inverse := 1 / scale.deviation
	raw := o.raw.Row(round)
	dSymbols := o.dSymbols.Row(round)
	for i, symbol := range o.symbols.Row(round) {
		if symbol == scale.peak || symbol == -scale.peak {
			dSymbols[i] = 0
		}
		raw[i] = (raw[i] - scale.mean) * inverse
		own.sum += float64(dSymbols[i])
		own.moment += float64(dSymbols[i] * raw[i])
	}
	return own
}
