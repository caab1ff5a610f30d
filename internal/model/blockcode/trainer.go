package blockcode

import (
	"math"
	"math/rand/v2"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/packed"
)

// Trainer is the training.Differentiable of a Network.
type Trainer struct {
	*Network
	recipe  Recipe
	workers []*worker
	unseen  int64 // the number of a tile after those of the last step
}

// worker is what one core needs to learn from a tile.
type worker struct {
	*receiver
	chain   *training.Chain
	random  *dsp.Random
	message []byte
	labels  [layers.Tile]uint32 // the messages as numbers
	signs   layers.Matrix       // their bits: +1 for a 0 and -1 for a 1
	ones    layers.Matrix       // every block has the same weight in the loss

	received layers.Matrix // a row for each of the receiver's inputs

	// These have a row for each symbol.
	sent, dReceived layers.Matrix
	slopes, scratch layers.Matrix

	dWords []float32 // the gradient of the Book's words

	// These are empty unless the receiver is symbolwise.
	dPowers       []float32
	dCoefficients layers.Matrix
}

// NewTrainer returns a task that trains the network in place, on all cores. The
// network must have the recipe's Architecture.
func NewTrainer(n *Network, recipe Recipe, link training.Context) (*Trainer, error) {
	t := &Trainer{Network: n, recipe: recipe}
	for range training.Cores() {
		chain, err := link.Forward()
		if err != nil {
			return nil, err
		}
		t.workers = append(t.workers, t.newWorker(chain, link.Seed))
	}
	return t, nil
}

func (t *Trainer) newWorker(chain *training.Chain, seed uint64) *worker {
	w := &worker{
		receiver:      t.newReceiver(),
		chain:         chain,
		random:        dsp.NewRandom(seed, "train/messages"),
		message:       make([]byte, t.K*layers.Tile/8),
		signs:         layers.NewMatrix(t.K),
		ones:          layers.NewMatrix(1),
		sent:          layers.NewMatrix(t.N),
		received:      layers.NewMatrix(t.inputs()),
		dReceived:     layers.NewMatrix(t.N),
		slopes:        layers.NewMatrix(t.N),
		scratch:       layers.NewMatrix(t.N),
		dWords:        make([]float32, t.N<<t.K),
		dPowers:       make([]float32, len(t.powers)),
		dCoefficients: layers.NewMatrix(t.N * t.Degree),
	}
	w.ones.Shift(1)
	return w
}

// Gradient implements training.Differentiable.
func (t *Trainer) Gradient(step training.Step, grad []float32) training.Score {
	if given := t.recipe.Book; given != nil {
		// Given words are stored too, so that a model can be checked against its code.
		copy(t.words.In(t.params.Values), given.Words)
	}
	t.refreshBook()
	return training.Tiles(step, layers.Tile, grad, func(core int, number int64, grad []float32) training.Score {
		w := t.workers[core]
		t.draw(w, t.withinSet(number))
		return t.learn(w, grad)
	})
}

// withinSet returns the tile to learn from in place of this one. A tile's messages
// and noise depend only on its number, so a fixed training set needs no memory: it
// is the first tiles of the random streams, of which one is picked at random.
func (t *Trainer) withinSet(number int64) int64 {
	if t.recipe.SetSize == 0 {
		return number
	}
	examples := int64(t.recipe.SetSize) << t.K
	tiles := (examples + layers.Tile - 1) / layers.Tile
	return rand.New(rand.NewPCG(uint64(number), uint64(tiles))).Int64N(tiles)
}

// draw sets a worker's messages, and what it receives of them, to those of a tile.
func (t *Trainer) draw(w *worker, number int64) {
	w.random.Bytes(w.message, number*int64(len(w.message)))
	packed.Unpack(w.labels[:], w.message, t.K)
	if given := t.recipe.Book; given != nil && given.Repeat != 0 {
		t.sendRepeated(w, number)
	} else {
		t.send(w, number)
	}
}

// send takes the words of a tile's messages through the chain.
func (t *Trainer) send(w *worker, number int64) {
	for block, label := range w.labels {
		for row, symbol := range t.Book.Word(int(label)) {
			w.sent[row*layers.Tile+block] = symbol
		}
	}
	w.chain.Pass(w.received, w.slopes, w.sent, number*int64(len(w.sent)/2), training.Inflation{})
}

// sendRepeated is send for words that are one complex sample, which is sent
// several times. I and Q stay side by side until they are received.
func (t *Trainer) sendRepeated(w *worker, number int64) {
	for block, label := range w.labels {
		copy(w.sent[2*block:], t.Book.Word(int(label)))
	}
	clear(w.received)
	repeats := int64(t.recipe.Book.Repeat)
	for repeat := range repeats {
		w.chain.Pass(w.scratch, w.slopes, w.sent, (number*repeats+repeat)*layers.Tile, training.Inflation{})
		rows, share := w.received, 1/float32(repeats)
		if t.Samples > 0 {
			rows, share = w.received.Rows(2*int(repeat), 2), 1
		}
		for i, symbol := range w.scratch {
			block, row := i/2, i%2
			rows[row*layers.Tile+block] += share * symbol
		}
	}
}

// learn scores what a tile received, and adds its gradient to grad.
func (t *Trainer) learn(w *worker, grad []float32) training.Score {
	w.forward(w.received)
	dsp.Scale(w.logits, w.logits, t.Gain)
	score := t.score(w)
	dsp.Scale(w.logits, w.logits, t.Gain)
	if !t.Learned {
		t.mlp.Backward(grad, nil, w.logits, w.received, w.tape)
		return score
	}

	// An autoencoder's words act twice: the receiver scores all of them, and one of
	// them was sent through the chain.
	clear(w.dReceived)
	if t.Degree > 0 {
		t.backSymbolwise(w, grad)
	} else {
		t.mlp.Backward(grad, w.dReceived, w.logits, w.received, w.tape)
		t.backThroughCorrelation(w, grad)
	}
	t.backThroughChain(w)
	t.backThroughScaling(t.words.In(grad), w.dWords)
	return score
}

// backThroughCorrelation takes the gradient at the logits to the trust, to
// w.dReceived and to w.dWords.
func (t *Trainer) backThroughCorrelation(w *worker, grad []float32) {
	dTrusted := w.scratch
	clear(dTrusted)
	clear(w.dWords)
	layers.ProductBackward(w.dWords, dTrusted, t.Book.Words, w.logits, w.trusted)
	t.trust.In(grad)[0] += float32(dsp.Dot(dTrusted, w.received))
	w.dReceived.Add(dTrusted, t.trust.In(t.params.Values)[0])
}

// backThroughChain adds to w.dWords what w.dReceived asks of the words that were sent.
func (t *Trainer) backThroughChain(w *worker) {
	dSent := w.dReceived
	dSent.Times(w.slopes)
	for i, d := range dSent {
		row, block := i/layers.Tile, i%layers.Tile
		w.dWords[int(w.labels[block])*t.N+row] += d
	}
}

// backThroughScaling adds to dStored the gradient of the stored words, given that
// of the Book's. A word is u = s x stored with s = sqrt(N / energy), so the gradient
// is s (du - u (u . du) / N): the part along the word itself changes nothing.
func (t *Trainer) backThroughScaling(dStored, dWords []float32) {
	stored := t.words.In(t.params.Values)
	for at := 0; at < len(stored); at += t.N {
		word := t.Book.Words[at : at+t.N]
		var along, energy float32
		for j, symbol := range word {
			along += symbol * dWords[at+j]
			energy += stored[at+j] * stored[at+j]
		}
		stretch := float32(math.Sqrt(float64(float32(t.N) / energy)))
		for j, symbol := range word {
			dStored[at+j] += stretch * (dWords[at+j] - symbol*along/float32(t.N))
		}
	}
}
