package beliefweights

import (
	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// Trainer is the training.Differentiable of sum-product decoding with the
// flooding schedule.
//
// The decoder treats all codewords alike, so it is enough to send the zero word.
type Trainer struct {
	*Weights
	noise   codecs.Mixture // that the channel's ratios assume
	columns []int32        // of each edge, check by check
	loss    Loss
	shares  []float32 // of each iteration in the loss
	workers []*worker
	unseen  int64 // the number of a tile after those of the last step

	// These hold for one step.
	decoder bp.Options
	orders  [][]int32 // for each block of redundant decoding, the column at each place
}

// record is what one iteration leaves for backpropagation.
type record struct {
	// These have a row for each column.
	input  layers.Matrix // the ratios that its block of iterations decodes
	start  layers.Matrix // the totals that it began with
	totals layers.Matrix // its output

	// These have a row for each edge. A change is the new message less the old one,
	// before damping takes its share.
	toCheckChange layers.Matrix
	tanh          layers.Matrix // of half the message to the check
	others        layers.Matrix // the product of tanh over the check's other edges
	answerChange  layers.Matrix
	answer        layers.Matrix
}

// worker is what one core needs to learn from a tile of words.
type worker struct {
	chain   *training.Chain
	records []record // of each iteration

	// These have a row for each column.
	ones            layers.Matrix // the zero word in BPSK
	llr             layers.Matrix // the channel's log-likelihood ratios
	dTotals, dInput layers.Matrix
	carried         layers.Matrix // the gradient that later iterations give an iteration's totals
	scratch         layers.Matrix

	// These have a row for each edge.
	zeros             layers.Matrix
	toCheck           layers.Matrix
	dToCheck, dAnswer layers.Matrix
}

// NewTrainer returns a task that trains the weights in place, on all cores. The
// decoder's input ratios assume the given noise.
func NewTrainer(weights *Weights, noise codecs.Mixture, loss Loss, link training.Context) (*Trainer, error) {
	t := &Trainer{Weights: weights, noise: noise, loss: loss, shares: loss.shares(weights.Iterations)}
	for _, row := range t.h.Rows {
		t.columns = append(t.columns, row...)
	}
	for range training.Cores() {
		chain, err := link.Forward()
		if err != nil {
			return nil, err
		}
		t.workers = append(t.workers, t.newWorker(chain))
	}
	return t, nil
}

func (t *Trainer) newWorker(chain *training.Chain) *worker {
	columns, edges := t.h.N, t.h.Ones()
	w := &worker{
		chain:    chain,
		ones:     layers.NewMatrix(columns),
		llr:      layers.NewMatrix(columns),
		dTotals:  layers.NewMatrix(columns),
		dInput:   layers.NewMatrix(columns),
		carried:  layers.NewMatrix(columns),
		scratch:  layers.NewMatrix(columns),
		zeros:    layers.NewMatrix(edges),
		toCheck:  layers.NewMatrix(edges),
		dToCheck: layers.NewMatrix(edges),
		dAnswer:  layers.NewMatrix(edges),
	}
	w.ones.Shift(1)
	for range t.Iterations {
		w.records = append(w.records, record{
			input:         layers.NewMatrix(columns),
			start:         layers.NewMatrix(columns),
			totals:        layers.NewMatrix(columns),
			toCheckChange: layers.NewMatrix(edges),
			tanh:          layers.NewMatrix(edges),
			others:        layers.NewMatrix(edges),
			answerChange:  layers.NewMatrix(edges),
			answer:        layers.NewMatrix(edges),
		})
	}
	return w
}

// Gradient implements training.Differentiable. Its error rate is that of the
// word's bits after the last iteration.
func (t *Trainer) Gradient(step training.Step, grad []float32) training.Score {
	t.decoder = t.Options()
	t.orders = bp.Permutations(t.h.N, t.Iterations, uint64(step.Number))
	return training.Tiles(step, layers.Tile, grad, func(core int, number int64, grad []float32) training.Score {
		w := t.workers[core]
		t.decode(w, number)
		loss := t.backward(w, grad)
		return training.Score{Loss: loss, ErrorRate: t.errorRates(w)}
	})
}

// decode sends a tile's words, and records every iteration of their decoding.
func (t *Trainer) decode(w *worker, number int64) {
	slopes := w.scratch // unused, since nothing before the channel is learned
	w.chain.Pass(w.llr, slopes, w.ones, number*int64(len(w.ones)/2), training.Inflation{})
	t.noise.Ratios(w.llr)
	for i := range w.records {
		t.forward(w, i)
	}
}

// errorRates sums the bit error rates of a tile's words.
func (t *Trainer) errorRates(w *worker) float64 {
	sum := 0.0
	for _, total := range w.records[len(w.records)-1].totals {
		if total < 0 {
			sum += 1 / float64(t.h.N)
		}
	}
	return sum
}
