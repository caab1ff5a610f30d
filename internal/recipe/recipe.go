// Package recipe joins a config to the trained models of internal/model, which
// know nothing of configs. A recipe is a config's train section.
//
// For each kind of model the package declares the recipe's keys, turns their
// values into a training task, and gives each error its place in the config. It
// also declares the key by which a code or stage names a model to use.
package recipe

import "github.com/iqloop/iqloop/stages/param"

// Common declares the keys that every recipe has. Any command checks them, and
// the training loop in internal/learn acts on them.
func Common() []param.Param {
	return []param.Param{
		{Name: "steps", Kind: param.Integer, Help: "Gradient steps", Default: "10000", Min: 1, Max: 1e8},
		{Name: "batch", Kind: param.Integer, Help: "Examples in the first step", Default: "1024", Min: 1, Max: 1 << 20},
		{
			Name: "final_batch", Kind: param.Integer, Min: 1, Max: 1 << 20,
			Help: "Examples in the last step, reached geometrically; batch if absent",
		},
		{
			Name: "learning_rate", Default: "0.01", Min: 1e-9, Max: 1,
			Help: "Adam's highest rate, reached after 1% of the steps",
		},
		{
			Name: "schedule", Kind: param.Text, Default: "linear", Choices: []string{"linear", "cosine", "constant"},
			Help: "How the rate falls to zero",
		},
		{
			Name: "optimizer", Kind: param.Text, Default: "adam", Choices: []string{"adam", "soap"},
			Help: "soap is Adam along the principal axes of each dense layer's gradients, and needs fewer steps",
		},
		{Name: "weight_decay", Help: "AdamW's decay; 0 gives plain Adam", Default: "0.01", Max: 10},
		{
			Name: "clip", Default: "0.001", Min: 1e-12, Max: 1e12,
			Help: "The longest that a gradient may be; a low limit keeps rare errors from jolting the weights",
		},
		{
			Name: "init", Kind: param.Text,
			Help: "A model of the same architecture to start from, in place of random weights",
		},
	}
}

// integers returns a list of whole numbers, which a config holds as complex
// ones. It returns nil only if the key is absent.
func integers(v param.Values, name string) []int {
	if !v.Has(name) {
		return nil
	}
	list := []int{}
	for _, number := range v.ByName[name].Complex {
		list = append(list, int(real(number)))
	}
	return list
}
