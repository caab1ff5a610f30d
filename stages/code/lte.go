package code

import (
	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/lte"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

var convolutionalDef = stages.Def[Code]{
	Name: "convolutional",
	Help: "LTE's tail-biting convolutional code (133, 171, 165) in BPSK, " +
		"with a Viterbi decoder that runs round the circle.",
	Params: []param.Param{
		{Name: "k", Kind: param.Integer, Help: "Message bits in a block", Required: true, Min: 1, Max: lte.MaxBits},
		{
			Name: "rate", Kind: param.Text, Default: "1/3", Choices: []string{"1/3", "1/2"},
			Help: "1/2 leaves out the third polynomial",
		},
	},
	New: newConvolutional,
}

func newConvolutional(v param.Values, _ stages.Env) (Code, error) {
	polynomials := 3
	if v.Text("rate") == "1/2" {
		polynomials = 2
	}
	open := func() codecs.Binary {
		code, _ := lte.NewConvolutional(v.Int("k"), polynomials) // both are in range
		return code
	}
	return binaryCode(open, ""), nil
}

var turboDef = stages.Def[Code]{
	Name: "turbo",
	Help: "LTE's rate-1/3 turbo code in BPSK, with scaled max-log decoding. A block is 3k + 12 channel uses.",
	Params: []param.Param{
		{
			Name: "k", Kind: param.Integer, Required: true, Min: 40, Max: 6144,
			Help: "Message bits, one of LTE's block sizes",
		},
		{Name: "iterations", Kind: param.Integer, Help: "The most iterations", Default: "6", Min: 1, Max: 100},
		{
			Name: "early_stop", Kind: param.Bool, Default: "true",
			Help: "End a block once both decoders agree and are sure of every bit",
		},
	},
	New: newTurbo,
}

func newTurbo(v param.Values, _ stages.Env) (Code, error) {
	k, iterations := v.Int("k"), v.Int("iterations")
	_, err := lte.NewTurbo(k, iterations)
	if err != nil {
		return Code{}, v.Fail("k", err)
	}
	open := func() codecs.Binary {
		code, _ := lte.NewTurbo(k, iterations) // the same call succeeded above
		code.SetEarlyStop(v.Bool("early_stop"))
		return code
	}
	return binaryCode(open, ""), nil
}
