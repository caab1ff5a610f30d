// Package blockcode holds the neural networks of short codes without feedback,
// whose words are few enough to list in a codebook.
//
// A neural receiver learns to decide among words that are given, as in He, Wu and
// Wang, "Rethinking: Deep-learning-based Demodulation and Decoding". An
// autoencoder learns the words too, as in Vedula, Paffenroth and Brown, "Joint
// Coding and Modulation in the Ultra-Short Blocklength Regime for
// Bernoulli-Gaussian Impulsive Noise Channels Using Autoencoders". Both minimise
// the cross-entropy of the receiver's output, unless a Recipe asks for He et al.'s
// squared error.
//
// An autoencoder's encoder is here just its table of words. Its receiver starts
// from the correlation with each word, which is the best rule in Gaussian noise,
// so the network has only to learn what other noise calls for. That network reads
// either the whole word, or one symbol at a time (symbolwise.go).
package blockcode

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
)

// Limits of a receiver.
const (
	MaxLayers  = 8 // hidden ones
	MaxWidth   = 2048
	MaxSamples = 1024
	MaxDegree  = 8
)

// leastEnergy keeps a word of zeros from being divided by zero.
const leastEnergy = 1e-30

// Architecture describes a network. It is stored in the model file.
type Architecture struct {
	K      int    `json:"k"`      // message bits in a block
	N      int    `json:"n"`      // real symbols in a word
	Hidden []int  `json:"hidden"` // the widths of the receiver's hidden layers
	Output string `json:"output"` // model.Softmax or model.Sigmoid
	// Gain is a fixed factor on the logits, which keeps the weights near 1 at any SNR.
	Gain float32 `json:"gain"`
	// Learned makes an autoencoder: the words are trained, each at energy N, and
	// their correlation with the input is added to the logits.
	Learned bool `json:"learned"`

	// ReLU puts that function between the layers, in place of SiLU.
	ReLU bool `json:"relu,omitempty"`
	// Samples, unless zero, is how often a word is repeated. The receiver then reads
	// each of those samples, and not their mean.
	Samples int `json:"samples,omitempty"`
	// Degree, unless zero, makes an autoencoder's receiver symbolwise, and is the
	// degree of its polynomial.
	Degree int `json:"degree,omitempty"`
}

func (a Architecture) check() error {
	badWidth := func(width int) bool { return width < 1 || width > MaxWidth }
	// Correlations give a logit for each word, so an autoencoder cannot decide bit by bit.
	goodOutput := a.Output == model.Softmax || a.Output == model.Sigmoid && !a.Learned
	switch {
	case len(a.Hidden) > MaxLayers || slices.ContainsFunc(a.Hidden, badWidth):
		return fmt.Errorf("a receiver has up to %d hidden layers of 1 to %d units", MaxLayers, MaxWidth)
	case !goodOutput:
		return fmt.Errorf("the output cannot be %.20q here", a.Output)
	case a.Output == model.Softmax && a.K > model.MaxSoftmaxBits:
		return fmt.Errorf("softmax has 2^k outputs, so k is at most %d", model.MaxSoftmaxBits)
	case a.Samples < 0 || a.Samples > MaxSamples || a.Samples > 0 && a.Learned:
		return fmt.Errorf("the receiver cannot read %d samples of a word here", a.Samples)
	case a.Degree < 0 || a.Degree > MaxDegree || a.Degree > 0 && !a.Learned:
		return fmt.Errorf("the degree cannot be %d here", a.Degree)
	}
	return nil
}

// inputs returns the number of real values that the receiver reads for a block.
func (a Architecture) inputs() int { return a.N * max(a.Samples, 1) }

// outputs returns the number of the receiver's logits.
func (a Architecture) outputs() int { return model.Logits(a.Output, a.K) }

// Network is a codebook and its receiver. Goroutines may share it once it is loaded.
type Network struct {
	Architecture
	Book *codebook.Book

	kind   string
	params layers.Params
	words  layers.Tensor // before they are scaled to energy N
	trust  layers.Tensor // the weight of the correlation
	mlp    *layers.MLP
	powers []float32 // of the Book's symbols, for a symbolwise receiver
}

// New returns a network whose weights are all zero, or an error if the
// architecture is out of range. kind is the type of the code that it serves.
func New(kind string, a Architecture) (*Network, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	book, err := codebook.New(a.K, a.N)
	if err != nil {
		return nil, err
	}

	n := &Network{Architecture: a, Book: book, kind: kind}
	n.words = n.params.Add(layers.Tensor{Name: "words", Shape: []int{1 << a.K, a.N}, Spread: 1, Frozen: !a.Learned})
	n.trust = n.params.Add(layers.Tensor{Name: "trust", Shape: []int{1}, Start: 1, Frozen: !a.Learned})
	n.mlp = a.newMLP(&n.params)
	n.powers = make([]float32, len(book.Words)*a.Degree)
	return n, nil
}

// newMLP adds the receiver's layers to p.
func (a Architecture) newMLP(p *layers.Params) *layers.MLP {
	in, out := a.inputs(), a.outputs()
	if a.Degree > 0 {
		in, out = 1, a.Degree
	}
	sizes := slices.Concat([]int{in}, a.Hidden, []int{out})
	if a.ReLU {
		// Under a name of their own, these weights cannot be taken for those of SiLU layers.
		return layers.NewReLUMLP(p, "relu-receiver", sizes...)
	}
	return layers.NewMLP(p, "receiver", false, sizes...)
}

// Load returns the network of a model file, which must be of this kind.
func Load(f *model.File, kind string) (*Network, error) {
	a, err := model.Architecture[Architecture](f, kind)
	if err != nil {
		return nil, err
	}
	n, err := New(kind, a)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := f.Fill(&n.params); err != nil {
		return nil, err
	}
	n.refreshBook()
	return n, nil
}

// refreshBook makes the book from the stored words.
func (n *Network) refreshBook() {
	copy(n.Book.Words, n.words.In(n.params.Values))
	if !n.Learned {
		return
	}
	for message := range 1 << n.K {
		word := n.Book.Word(message)
		energy := max(dsp.Dot(word, word), leastEnergy)
		dsp.Scale(word, word, float32(math.Sqrt(float64(n.N)/energy)))
	}
	n.refreshPowers()
}

// Params returns the weights.
func (n *Network) Params() *layers.Params { return &n.params }

// Model brings the Book up to date with the weights, and returns the network as a file.
func (n *Network) Model() *model.File {
	n.refreshBook()
	summary := fmt.Sprintf("k = %d, n = %d, hidden layers %v", n.K, n.N, n.Hidden)
	if n.ReLU {
		summary += " of ReLU"
	}
	if n.Samples > 0 {
		summary += fmt.Sprintf(", reads %d samples", n.Samples)
	}
	if n.Degree > 0 {
		summary += fmt.Sprintf(" for each symbol, degree %d", n.Degree)
	}
	if n.Learned {
		least, mean, greatest := n.Book.Distances()
		summary += fmt.Sprintf(", distances from %.3f to %.3f, mean %.3f", least, greatest, mean)
	}
	architecture, _ := json.Marshal(n.Architecture) // plain fields cannot fail
	return model.New(n.kind, summary, architecture, &n.params)
}
