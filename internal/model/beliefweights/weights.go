// Package beliefweights learns weights for the belief propagation of a given
// linear code. The decoder that uses them is codecs/bp.
//
// Belief propagation trusts its messages too much when the code's graph has short
// cycles. Weights on the channel's ratios and on the checks' answers, and damping,
// make up for some of that. They are found by unrolling the iterations as the
// layers of a network, as in section III of Lian, Häger and Pfister, "What Can
// Machine Learning Teach Us about Communications?".
//
// A column of the parity-check matrix is a bit of the word, a row is a check, and
// an edge is a one in the matrix, which joins the two.
package beliefweights

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
)

// Kind marks these models, which serve the codes bch and ldpc.
const Kind = "belief-propagation"

// The ways to share weights, as model files name them.
const (
	None         = "none"          // every weight stays 1, so only the damping and mixing are learned
	Shared       = "shared"        // one weight for all columns, and one for all edges
	PerIteration = "per-iteration" // those two for each iteration
	PerEdge      = "per-edge"      // one for each column and each edge
	Full         = "full"          // those for each iteration
)

// maxMessages limits the edges times the iterations. Training keeps 2.5 kB for
// each, on each core.
const maxMessages = 1 << 19

// Architecture describes what was learned. It is stored in the model file.
type Architecture struct {
	Matrix     string `json:"matrix"` // the fingerprint of the parity-check matrix
	Iterations int    `json:"iterations"`
	Redundant  bool   `json:"redundant"` // as in bp.Options
	Sharing    string `json:"sharing"`
}

// Weights are the parameters of a decoder.
type Weights struct {
	Architecture
	h      *linear.Matrix
	params layers.Params

	// These have a row for each iteration, and in it a value for each column or
	// edge. Either size is 1 where the weights are shared.
	channel, edge layers.Tensor
	// These are stored as logits, so that training cannot take them outside 0 to 1.
	damping, mixing layers.Tensor
}

// New returns weights of zero for the parity-check matrix h, or an error if there
// would be too much to learn.
func New(a Architecture, h *linear.Matrix) (*Weights, error) {
	if a.Iterations < 1 || a.Iterations > maxMessages/max(h.Ones(), 1) {
		return nil, fmt.Errorf("%d iterations of %d edges; the limit for learning is %d in all",
			a.Iterations, h.Ones(), maxMessages)
	}

	sets, columns, edges := 1, 1, 1
	if a.Sharing == PerIteration || a.Sharing == Full {
		sets = a.Iterations
	}
	if a.Sharing == PerEdge || a.Sharing == Full {
		columns, edges = h.N, h.Ones()
	}
	frozen := a.Sharing == None

	w := &Weights{Architecture: a, h: h}
	w.channel = w.params.Add(layers.Tensor{Name: "channel", Shape: []int{sets, columns}, Start: 1, Frozen: frozen})
	w.edge = w.params.Add(layers.Tensor{Name: "edge", Shape: []int{sets, edges}, Start: 1, Frozen: frozen})
	w.damping = w.params.Add(layers.Tensor{Name: "damping", Shape: []int{1}, Start: 1})
	w.mixing = w.params.Add(layers.Tensor{Name: "mixing", Shape: []int{1}})
	return w, nil
}

// Load returns the weights of a model file, which must be for this matrix.
func Load(f *model.File, h *linear.Matrix) (*Weights, error) {
	a, err := model.Architecture[Architecture](f, Kind)
	if err != nil {
		return nil, err
	}
	if a.Matrix != h.Fingerprint() {
		return nil, fmt.Errorf("%s was trained for another parity-check matrix", f.Name)
	}
	w, err := New(a, h)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := f.Fill(&w.params); err != nil {
		return nil, err
	}
	return w, nil
}

// place returns where in a tensor the weight of an iteration's column or edge is.
// A size of 1 takes every index to the one shared weight.
func place(t layers.Tensor, iteration, i int) int {
	return iteration%t.Shape[0]*t.Shape[1] + i%t.Shape[1]
}

// share returns the value between 0 and 1 that a tensor holds the logit of.
func (w *Weights) share(t layers.Tensor) float32 {
	logit := float64(t.In(w.params.Values)[0])
	return float32(1 / (1 + math.Exp(-logit)))
}

// expand returns count weights for each iteration, however the tensor shares them.
func (w *Weights) expand(t layers.Tensor, count int) [][]float32 {
	values := t.In(w.params.Values)
	all := make([][]float32, w.Iterations)
	for iteration := range all {
		all[iteration] = make([]float32, count)
		for i := range count {
			all[iteration][i] = values[place(t, iteration, i)]
		}
	}
	return all
}

// Options returns the decoder that the weights describe, with its own copy of them.
func (w *Weights) Options() bp.Options {
	return bp.Options{
		Iterations:     w.Iterations,
		Redundant:      w.Redundant,
		Damping:        w.share(w.damping),
		Mixing:         w.share(w.mixing),
		ChannelWeights: w.expand(w.channel, w.h.N),
		EdgeWeights:    w.expand(w.edge, w.h.Ones()),
	}
}

// Params returns the weights as training sees them.
func (w *Weights) Params() *layers.Params { return &w.params }

// Model returns the weights as a file.
func (w *Weights) Model() *model.File {
	sharing := w.Sharing
	if sharing == None {
		sharing = "no"
	}
	summary := fmt.Sprintf("%s weights for %d columns and %d ones, %d iterations, damping %.2f",
		sharing, w.h.N, w.h.Ones(), w.Iterations, w.share(w.damping))
	if w.Redundant {
		summary += fmt.Sprintf(", mixing %.2f", w.share(w.mixing))
	}
	architecture, _ := json.Marshal(w.Architecture) // plain fields cannot fail
	return model.New(Kind, summary, architecture, &w.params)
}
