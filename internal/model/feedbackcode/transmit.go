package feedbackcode

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
)

// calibrationTiles is how many tiles each core takes at a time in Finish.
const calibrationTiles = 8

// transmit runs both sides and the chains over all rounds. It leaves each round's
// moments in the sides' totals, and with normalise, power control adopts them.
//
// A round's symbols cannot be sent until the moments of all tiles are in. So each
// pass over the tiles first delivers what the pass before it made.
func (t *Trainer) transmit(normalise bool) {
	deliver := t.draw
	for round := range t.N {
		t.each(func(w *worker, x *tile, number int64) {
			deliver(w, x, number)
			t.encoder.forward(x.tx.raw.Row(round), &x.history, round, x.tx.tape(round))
			w.measure(x, &x.tx, round)
		})
		scale := t.settle(&t.tx, round, normalise)
		if !t.Active {
			deliver = func(w *worker, x *tile, number int64) {
				t.send(w, x, number, round, scale)
				t.sendBack(w, x, number, round, x.view.received.Row(round))
			}
			continue
		}

		t.each(func(w *worker, x *tile, number int64) {
			t.send(w, x, number, round, scale)
			t.replier.forward(x.rx.raw.Row(round), &x.view, round, x.rx.tape(round))
			w.measure(x, &x.rx, round)
		})
		replyScale := t.settle(&t.rx, round, normalise)
		deliver = func(w *worker, x *tile, number int64) {
			replyScale.apply(x.rx.symbols.Row(round), x.rx.raw.Row(round))
			t.sendBack(w, x, number, round, x.rx.symbols.Row(round))
		}
	}

	t.each(func(w *worker, x *tile, number int64) {
		deliver(w, x, number)
		weigh(x.weights, x.logRatio)
	})
}

// measure adds a round's raw outputs to the worker's moments. An aimed tile has no weights until its last round.
func (w *worker) measure(x *tile, o *output, round int) {
	if x.aimed {
		return
	}
	weigh(o.weights.Row(round), x.logRatio)
	w.moments.gather(o.raw.Row(round), o.weights.Row(round))
}

// settle collects the workers' moments of a round, and returns the round's scaling.
func (t *Trainer) settle(s *side, round int, normalise bool) scaling {
	s.totals[round] = moments{}
	for _, w := range t.workers {
		s.totals[round].add(w.moments)
		w.moments = moments{}
	}
	if normalise {
		s.power.adopt(round, t.tuning.knot, s.totals[round])
	}
	return s.power.scaling(round, t.tuning)
}

// weigh sets a row of importance weights from the noise so far. For the true
// density p and the inflated one q, p / ((p + q)/2) is 2 sigmoid(-ln(q/p)).
func weigh(weights, logRatio layers.Matrix) {
	dsp.Scale(weights, logRatio, -1)
	weights.Sigmoid()
	dsp.Scale(weights, weights, 2)
}

// draw starts a tile with random messages.
func (t *Trainer) draw(w *worker, x *tile, number int64) {
	w.random.Bytes(w.message, number*int64(len(w.message)))
	x.history.start(w.message, layers.Tile)
	if x.aimed {
		w.chooser.Bytes(w.choices, number*int64(len(w.choices)))
		t.pitfalls.aim(x.history.bits, x.shift, w.choices)
	}
	if t.aimed > 0 {
		copy(x.pattern.Rows(t.pitfalls.noises, t.K), x.history.bits)
	}
	if t.Output == model.Softmax {
		x.label()
	}
	t.tuning.fill(x.history.snr)
	clear(x.logRatio)
}

// label reads each block's bits as a number.
func (x *tile) label() {
	clear(x.labels[:])
	for i, sign := range x.history.bits {
		label := &x.labels[i%layers.Tile]
		*label = *label<<1 | math.Float32bits(sign)>>31
	}
}

// inflation returns how one of a tile's noises is drawn, which has this row in its pattern.
func (t *Trainer) inflation(x *tile, factor float64, row int) training.Inflation {
	inflation := training.Inflation{Factor: factor, LogRatio: x.logRatio}
	if t.aimed > 0 {
		inflation.Drawn = x.pattern.Row(row)
	}
	if x.aimed {
		inflation.Shift = x.shift.Row(row)
	}
	return inflation
}

// index returns where a round of a tile is in the chains' streams, which have two symbols to a sample.
func (t *Trainer) index(number int64, round int) int64 {
	return (number*int64(t.N) + int64(round)) * layers.Tile / 2
}

// send scales a round's raw symbols, and takes them to the receiver.
func (t *Trainer) send(w *worker, x *tile, number int64, round int, scale scaling) {
	sent := x.history.sent.Row(round)
	scale.apply(sent, x.tx.raw.Row(round))
	inflation := t.inflation(x, t.forwardFactor, round)
	w.forward.Pass(x.view.received.Row(round), x.tx.slopes.Row(round), sent, t.index(number, round), inflation)
}

// sendBack takes a round's feedback to the encoder.
func (t *Trainer) sendBack(w *worker, x *tile, number int64, round int, symbols layers.Matrix) {
	heard := x.history.heard.Row(round)
	if t.OpenLoop {
		copy(heard, x.history.sent.Row(round))
		return
	}
	// Feedback that comes too late to be read would only add noise to the weights.
	if round+1+t.Delay < t.N {
		inflation := t.inflation(x, t.feedbackFactor, t.N+round)
		w.feedback.Pass(heard, x.rx.slopes.Row(round), symbols, t.index(number, round), inflation)
	}
}

// Finish implements training.Task. It freezes the normalisation, so that blocks
// can be sent one by one with the right mean power. All knots get the same
// messages and noise, so that the normalisation changes smoothly with the SNR.
func (t *Trainer) Finish(step training.Step) {
	for knot := range t.knots() {
		t.calibrate(step, knot)
	}
}

// calibrate freezes the normalisation at one knot.
//
// Each round's moments depend on how the rounds before it were scaled, so it takes
// passes of growing size. The first normalises batch by batch, as training does,
// and each later one measures under the scaling that the one before it found.
func (t *Trainer) calibrate(step training.Step, knot int) {
	sides := t.sides()
	step.Batch = calibrationTiles * layers.Tile * len(t.workers)
	for pass, blocks := range []int{t.Calibration / 8, t.Calibration / 4, t.Calibration / 2, t.Calibration} {
		totals := make([]moments, len(sides)*t.N)
		for range blocks/step.Batch + 1 {
			t.begin(step, knot)
			t.transmit(pass == 0)
			for i := range totals {
				totals[i].add(sides[i/t.N].totals[i%t.N])
			}
			step.Number++
		}
		for i, total := range totals {
			sides[i/t.N].power.adopt(i%t.N, knot, total)
		}
	}
}
