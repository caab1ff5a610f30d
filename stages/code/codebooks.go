package code

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/bch"
	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/internal/model/blockcode"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/recipe"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// The codes of this file are short enough to list all their words in a book.

// Each of these names a code, and also the kind of the models that serve it.
const (
	autoencoderName      = "autoencoder"
	gamName              = "gam"
	gaussianCodebookName = "gaussian-codebook"
)

// decoderParam declares a choice of decoders, of which the first is the default.
func decoderParam(help string, choices ...string) param.Param {
	return param.Param{Name: "decoder", Kind: param.Text, Help: help, Default: choices[0], Choices: choices}
}

var noiseParam = param.Param{
	Name: "noise", Kind: param.Text, Default: "config", Choices: []string{"config", "estimated"},
	Help: "Whether matched takes the mixture from the config's chains, or estimates it from the stream and follows it",
}

// shortCodeParams declares the keys of a binary code that has these lengths.
func shortCodeParams(lengths ...string) []param.Param {
	return []param.Param{
		{Name: "n", Kind: param.Text, Help: "Length", Default: lengths[0], Choices: lengths},
		decoderParam(
			"soft is the nearest word, hard the nearest to the signs, and matched the likeliest in impulsive noise",
			"soft", "hard", "matched"),
		noiseParam,
		{
			Name: "axes", Kind: param.Text, Default: "both", Choices: []string{"both", "i"},
			Help: "Whether one word goes on I and the next on Q, or all go on I and Q is empty",
		},
	}
}

var hammingDef = stages.Def[Code]{
	Name:   "hamming",
	Help:   "The (7,4) or (15,11) Hamming code in BPSK.",
	Params: shortCodeParams("7", "15"),
	New:    newHamming,
}

func newHamming(v param.Values, _ stages.Env) (Code, error) {
	n, k := 7, 4
	if v.Text("n") == "15" {
		n, k = 15, 11
	}
	code, err := bch.New(n, k) // a Hamming code is the BCH code that corrects one error
	if err != nil {
		return Code{}, err
	}
	return shortCode(v, code.Code)
}

var golayDef = stages.Def[Code]{
	Name:   "golay",
	Help:   "The (23,12) Golay code, or the extended (24,12), in BPSK.",
	Params: shortCodeParams("23", "24"),
	New:    newGolay,
}

func newGolay(v param.Values, _ stages.Env) (Code, error) {
	code, err := bch.Golay(v.Text("n") == "24")
	if err != nil {
		return Code{}, err
	}
	return shortCode(v, code)
}

// shortCode lists the words of a binary code in BPSK.
func shortCode(v param.Values, code *linear.Code) (Code, error) {
	book, err := codebook.FromBinary(code.K, code.N, code.NewEncoder().EncodeBits)
	if err != nil {
		return Code{}, err
	}
	book.InPhase = v.Text("axes") == "i"
	if book.InPhase && v.Text("decoder") == "matched" {
		return Code{}, v.Fail("axes", errors.New("matched needs both, since it cannot read impulses from an empty Q"))
	}
	return bookCode(v, book, neuralReceiver{})
}

var autoencoderDef = stages.Def[Code]{
	Name: autoencoderName,
	Help: "A learned codebook of words with equal energy, as in Vedula et al.",
	Params: []param.Param{
		recipe.ModelParam,
		decoderParam("The learned receiver, the nearest word, or the likeliest in impulsive noise",
			"neural", "ml", "matched"),
		noiseParam,
	},
	Recipe: recipe.AutoencoderKeys(),
	New:    newAutoencoder,
}

func newAutoencoder(v param.Values, env stages.Env) (Code, error) {
	if env.Training() {
		return Code{
			BitsPerSample: realRate(env.Recipe.Int("k"), env.Recipe.Int("n")),
			Training:      blockTraining(env, autoencoderName, nil),
		}, nil
	}
	receiver, err := loadReceiver(v, env, autoencoderName, "")
	if err != nil {
		return Code{}, err
	}
	return bookCode(v, receiver.network.Book, receiver)
}

var receiverParams = []param.Param{
	decoderParam("Exact maximum likelihood, or a network", "ml", "neural"),
	{
		Name: "model", Kind: param.Path, Portable: true,
		Help: "For neural: a file, or the built-in model for this size if absent",
	},
}

var gamDef = stages.Def[Code]{
	Name: gamName,
	Help: "Disc golden angle modulation. A block is one symbol.",
	Params: append([]param.Param{
		{
			Name: "order", Kind: param.Integer, Default: "16", Min: 2, Max: 1 << codebook.MaxBits,
			Help: "Points, a power of two",
		},
		{
			Name: "oversampling", Kind: param.Integer, Default: "1", Min: 1, Max: blockcode.MaxSamples,
			Help: "Samples in a symbol. The receiver averages them, unless its model reads them raw",
		},
	}, receiverParams...),
	Recipe: recipe.OversampledReceiverKeys(),
	New:    newGAM,
}

func newGAM(v param.Values, env stages.Env) (Code, error) {
	book, err := codebook.GAM(v.Int("order"), v.Int("oversampling"))
	if err != nil {
		return Code{}, v.Fail("order", err)
	}
	return fixedBookCode(v, env, book, gamName, v.Int("order"))
}

var gaussianCodebookDef = stages.Def[Code]{
	Name: gaussianCodebookName,
	Help: "A random code of Gaussian symbols.",
	Params: append([]param.Param{
		{
			Name: "k", Kind: param.Integer, Required: true, Min: 1, Max: codebook.MaxBits,
			Help: "Message bits in a block",
		},
		{
			Name: "n", Kind: param.Integer, Min: 1, Max: codebook.MaxSymbols,
			Help: "Real channel uses in a block; 2k if absent",
		},
		{Name: "draw", Kind: param.Integer, Help: "Which of the random codebooks", Default: "1", Max: 1e9},
	}, receiverParams...),
	Recipe: recipe.ReceiverKeys(),
	New:    newGaussianCodebook,
}

func newGaussianCodebook(v param.Values, env stages.Env) (Code, error) {
	k, n := v.Int("k"), v.Int("n")
	if n == 0 {
		n = 2 * k
	}
	book, err := codebook.Gaussian(k, n, uint64(v.Int("draw")))
	if err != nil {
		return Code{}, v.Fail("", err)
	}
	return fixedBookCode(v, env, book, gaussianCodebookName, k)
}

// fixedBookCode is a code whose words are given, and whose receiver may be
// learned. Its built-in model is named for its kind and size, as gam-16 is.
func fixedBookCode(v param.Values, env stages.Env, book *codebook.Book, kind string, size int) (Code, error) {
	if env.Training() {
		code, err := bookCode(v, book, neuralReceiver{})
		code.Training = blockTraining(env, kind, book)
		return code, err
	}
	if v.Text("decoder") != "neural" {
		if v.Has("model") {
			return Code{}, v.Fail("model", errors.New("needs decoder: neural"))
		}
		return bookCode(v, book, neuralReceiver{})
	}

	receiver, err := loadReceiver(v, env, kind, fmt.Sprintf("%s-%d", kind, size))
	if err != nil {
		return Code{}, err
	}
	if !sameWords(receiver.network.Book, book) {
		return Code{}, v.Fail("model", errors.New("was trained for other words; `iqloop train` makes one for these"))
	}
	if samples := receiver.network.Samples; samples != 0 && samples != book.Repeat {
		return Code{}, v.Fail("model", fmt.Errorf("reads each sample, so it needs oversampling: %d", samples))
	}
	return bookCode(v, book, receiver)
}

// sameWords compares two books, allowing for rounding on another processor.
func sameWords(a, b *codebook.Book) bool {
	const tolerance = 1e-4
	return slices.EqualFunc(a.Words, b.Words, func(x, y float32) bool { return (x-y)*(x-y) < tolerance*tolerance })
}

// blockTraining learns a receiver for a book, or with a nil book an autoencoder.
func blockTraining(env stages.Env, kind string, book *codebook.Book) *Training {
	return &Training{Task: func(link training.Context) (training.Task, error) {
		return recipe.BlockTask(*env.Recipe, kind, book, link)
	}}
}

// neuralReceiver is a trained network. It is zero for a code that has none.
type neuralReceiver struct {
	network     *blockcode.Network
	fingerprint string
}

// loadReceiver reads the model that the config names, or else the usual one.
func loadReceiver(v param.Values, env stages.Env, kind, usual string) (neuralReceiver, error) {
	file, err := recipe.OpenModel(v, usual, env.ReadFile)
	if err != nil {
		return neuralReceiver{}, err
	}
	network, err := blockcode.Load(file, kind)
	if err != nil {
		return neuralReceiver{}, v.Fail("model", err)
	}
	return neuralReceiver{network: network, fingerprint: file.Fingerprint()}, nil
}

// bookCode is the code of a book, with the decoder that the config names.
func bookCode(v param.Values, book *codebook.Book, receiver neuralReceiver) (Code, error) {
	decoder := v.Text("decoder")
	estimated := v.Text("noise") == "estimated"
	if estimated && decoder != "matched" {
		return Code{}, v.Fail("noise", errors.New("only the matched decoder uses the noise"))
	}

	newDecider := func(c Conditions) codebook.Decider {
		switch decoder {
		case "matched":
			if estimated {
				return book.Adaptive()
			}
			return book.Matched(c.Mixture())
		case "hard":
			return book.Hard()
		case "neural":
			return receiver.network.Decider()
		}
		return book.Nearest()
	}
	design := func(c Conditions) (Design, error) {
		return Design{
			Block:       func() codecs.Code { return book.Code(newDecider(c)) },
			Stateful:    estimated,
			Fingerprint: receiver.fingerprint,
		}, nil
	}
	return Code{BitsPerSample: book.Code(nil).Shape().BitsPerSample(), Design: design}, nil
}
