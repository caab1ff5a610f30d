package feedbackcode

import (
	"cmp"
	"math"

	"github.com/iqloop/iqloop/internal/model"
)

// Recipe is the network that a user asks for. Its fields are those of
// Architecture, but a size or an Output that is left zero takes the family's
// usual value.
type Recipe struct {
	Family                      string
	K, N                        int
	Layers, Width               int
	DecoderLayers, DecoderWidth int
	Output                      string
	Gated, OpenLoop, Active     bool
	LowestSNRdB, HighestSNRdB   float64
	PeakDB                      float64 // the limit on a symbol's power, in dB above the mean
}

// usualRecipes holds each family's defaults. Where a size of the decoder is
// missing here too, it is that of the encoder.
var usualRecipes = map[string]Recipe{
	MLP:      {K: 3, Layers: 2, Width: 24, DecoderLayers: 2, DecoderWidth: 48, Output: model.Softmax},
	GRU:      {K: 6, Layers: 2, Width: 50, Output: model.Softmax},
	Deepcode: {K: 6, Layers: 1, Width: 50, DecoderLayers: 2, Output: model.Sigmoid},
}

// usualRoundsPerBit gives the rate of 1/3 that the papers compare codes at.
const usualRoundsPerBit = 3

// Sizes returns the bits and the rounds of a block.
func (r Recipe) Sizes() (k, n int) {
	k = cmp.Or(r.K, usualRecipes[r.Family].K)
	return k, cmp.Or(r.N, usualRoundsPerBit*k)
}

// Architecture completes the recipe, for feedback that comes delay rounds late.
func (r Recipe) Architecture(delay int) Architecture {
	usual := usualRecipes[r.Family]
	k, n := r.Sizes()
	depth := cmp.Or(r.Layers, usual.Layers)
	width := cmp.Or(r.Width, usual.Width)
	return Architecture{
		Family:        r.Family,
		K:             k,
		N:             n,
		Delay:         delay,
		Layers:        depth,
		Width:         width,
		DecoderLayers: cmp.Or(r.DecoderLayers, usual.DecoderLayers, depth),
		DecoderWidth:  cmp.Or(r.DecoderWidth, usual.DecoderWidth, width),
		Gated:         r.Gated && r.Family == MLP,
		Output:        cmp.Or(r.Output, usual.Output),
		OpenLoop:      r.OpenLoop,
		Peak:          math.Pow(10, r.PeakDB/20),
		Active:        r.Active,
		LowestSNRdB:   r.LowestSNRdB,
		HighestSNRdB:  r.HighestSNRdB,
	}
}
