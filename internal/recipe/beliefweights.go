package recipe

import (
	"fmt"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/memory"
	"github.com/iqloop/iqloop/internal/model/beliefweights"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/stages/param"
)

// BeliefKeys declares the keys that weighted belief propagation adds to a recipe.
func BeliefKeys() []param.Param {
	return []param.Param{
		{
			Name: "sharing", Kind: param.Text, Default: beliefweights.Shared,
			Choices: []string{
				beliefweights.Shared, beliefweights.PerIteration, beliefweights.PerEdge, beliefweights.Full,
				beliefweights.None,
			},
			Help: "Two weights in all, two for each iteration, one for each edge and column, " +
				"those for each iteration too, or only the damping and mixing",
		},
		{
			Name: "sharpness", Default: "1", Min: 0.1, Max: 100,
			Help: "How closely the loss follows the hard bit error rate; 1 in Lian et al.",
		},
		{
			Name: "discount", Default: "1", Max: 1,
			Help: "What an iteration's errors count for in the loss, relative to the next one's; 1 in Lian et al.",
		},
	}
}

// BeliefTask returns the task that learns the weights of a decoder for the
// parity-check matrix h. The decoder's input ratios assume the given noise.
func BeliefTask(
	v param.Values, h *linear.Matrix, decoder bp.Options, noise codecs.Mixture, link training.Context,
) (training.Task, error) {
	// Each core keeps, for each iteration, five rows of float32 for each edge and three for each column.
	rows := float64(decoder.Iterations) * float64(5*h.Ones()+3*h.N)
	if err := memory.Afford(rows * layers.Tile * 4); err != nil {
		return nil, v.Fail("", fmt.Errorf("so many iterations on this matrix %w", err))
	}

	weights, err := beliefweights.New(beliefweights.Architecture{
		Matrix:     h.Fingerprint(),
		Iterations: decoder.Iterations,
		Redundant:  decoder.Redundant,
		Sharing:    v.Text("sharing"),
	}, h)
	if err != nil {
		return nil, v.Fail("", err)
	}
	loss := beliefweights.Loss{Sharpness: float32(v.Float("sharpness")), Discount: v.Float("discount")}
	return beliefweights.NewTrainer(weights, noise, loss, link)
}
