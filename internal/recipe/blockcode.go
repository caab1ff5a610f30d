package recipe

import (
	"errors"

	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/blockcode"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/stages/param"
)

// AutoencoderKeys declares the keys that an autoencoder adds to a recipe.
func AutoencoderKeys() []param.Param {
	return []param.Param{
		{
			Name: "k", Kind: param.Integer, Default: "4", Min: 1, Max: model.MaxSoftmaxBits,
			Help: "Message bits in a block",
		},
		{
			Name: "n", Kind: param.Integer, Default: "7", Min: 1, Max: codebook.MaxSymbols,
			Help: "Real channel uses in a block",
		},
		{
			Name: "hidden", Kind: param.Complex, Max: blockcode.MaxLayers,
			Help: "Widths of the receiver's hidden layers; [64, 32] if absent, or [16, 16] with degree",
		},
		{
			Name: "degree", Kind: param.Integer, Min: 1, Max: blockcode.MaxDegree,
			Help: "Makes the receiver read one symbol at a time, and score each word's symbol " +
				"by a polynomial of this degree; 4 suits impulsive noise",
		},
	}
}

// ReceiverKeys declares the keys that a neural receiver of given words adds to a recipe.
func ReceiverKeys() []param.Param {
	return []param.Param{
		{
			Name: "hidden", Kind: param.Complex, Max: blockcode.MaxLayers,
			Help: "Widths of the hidden layers; none if absent, and [1024, 512, 256, 128] in He et al.",
		},
		{
			Name: "output", Kind: param.Text, Default: model.Softmax, Choices: []string{model.Softmax, model.Sigmoid},
			Help: "One output for each message, or for each bit",
		},
		{
			Name: "activation", Kind: param.Text, Default: "silu", Choices: []string{"silu", "relu"},
			Help: "The function after each hidden layer",
		},
		{
			Name: "loss", Kind: param.Text, Default: blockcode.CrossEntropy,
			Choices: []string{blockcode.CrossEntropy, blockcode.SquaredError},
			Help:    "What training minimises; squared-error needs output: sigmoid",
		},
		{
			Name: "set_size", Kind: param.Integer, Min: 1, Max: 1 << 24,
			Help: "Examples for each word in a fixed training set; every example is new if absent",
		},
	}
}

// OversampledReceiverKeys is ReceiverKeys for words that are sent several times.
func OversampledReceiverKeys() []param.Param {
	return append(ReceiverKeys(), param.Param{
		Name: "input", Kind: param.Text, Default: "averaged", Choices: []string{"averaged", "raw"},
		Help: "Whether the receiver reads the mean of a symbol's samples, or each of them",
	})
}

// BlockTask returns the task that learns a receiver for a book, or with a nil
// book an autoencoder. kind is the type of the code that will use the model.
func BlockTask(v param.Values, kind string, book *codebook.Book, link training.Context) (training.Task, error) {
	wanted := blockcode.Recipe{
		Book:    book,
		K:       v.Int("k"),
		N:       v.Int("n"),
		Hidden:  integers(v, "hidden"),
		Output:  v.Text("output"),
		Degree:  v.Int("degree"),
		ReLU:    v.Text("activation") == "relu",
		Raw:     v.Text("input") == "raw",
		Loss:    v.Text("loss"),
		SetSize: v.Int("set_size"),
	}
	if wanted.Loss == blockcode.SquaredError && wanted.Output != model.Sigmoid {
		return nil, v.Fail("loss", errors.New("squared-error is that of each bit, so it needs output: sigmoid"))
	}
	network, err := blockcode.New(kind, wanted.Architecture(link.Noise))
	if err != nil {
		return nil, v.Fail("", err)
	}
	return blockcode.NewTrainer(network, wanted, link)
}
