package blockcode

import (
	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/internal/model"
)

// leastNoise keeps a receiver's Gain finite on a clean channel.
const leastNoise = 1e-4

// Recipe is the network that a user asks for, and the way to train it.
type Recipe struct {
	// Book holds the words that a receiver is learned for. Nil asks for an
	// autoencoder, which learns its words too.
	Book *codebook.Book
	// Hidden holds the widths of the hidden layers. Nil stands for 64 and 32 in an
	// autoencoder, 16 and 16 in a symbolwise one, and otherwise for none.
	Hidden []int

	// These are for an autoencoder, and are as in Architecture.
	K, N, Degree int

	// The rest are for the receiver of a Book.

	// Output is model.Softmax or model.Sigmoid.
	Output string
	// ReLU is as in Architecture.
	ReLU bool
	// Raw has the receiver read each sample of a repeated word.
	Raw bool
	// Loss is SquaredError, or else the cross-entropy.
	Loss string
	// SetSize, unless zero, fixes the training set at so many examples for each
	// word, on average. Otherwise every example is new.
	SetSize int
}

// Architecture completes the recipe, for a channel with this noise power.
func (r Recipe) Architecture(noise float64) Architecture {
	if r.Book == nil {
		return Architecture{
			K: r.K, N: r.N, Hidden: r.hidden(), Output: model.Softmax, Gain: 1, Learned: true, Degree: r.Degree,
		}
	}

	a := Architecture{K: r.Book.K, N: r.Book.N, Hidden: r.hidden(), Output: r.Output, Gain: 1, ReLU: r.ReLU}
	averaged := max(r.Book.Repeat, 1)
	if r.Raw {
		a.Samples, averaged = r.Book.Repeat, 1
	}
	if len(a.Hidden) == 0 {
		// One layer can give the exact logits: the correlations with the words, over
		// the noise that is left in each input.
		a.Gain = float32(float64(averaged) / max(noise, leastNoise))
	}
	return a
}

// hidden never returns nil, so that a model file says [] for no layers.
func (r Recipe) hidden() []int {
	switch {
	case r.Hidden != nil || r.Book != nil:
		return append([]int{}, r.Hidden...)
	case r.Degree > 0:
		return []int{16, 16}
	}
	return []int{64, 32}
}
