package stages

import (
	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/model/backpropagation"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/recipe"
	"github.com/iqloop/iqloop/stages/param"
)

var ldbpDef = Def[Stage]{
	Name:   backpropagation.Kind,
	Help:   "Learned digital backpropagation, with short filters that were trained together.",
	Params: receiverLinkParams(recipe.ModelParam),
	Recipe: recipe.BackpropagationKeys(),
	New:    newLDBP,
}

func newLDBP(v param.Values, env Env) (Stage, error) {
	link, err := linkOf(v, env)
	if err != nil {
		return nil, err
	}
	if env.Training() {
		return untrained{link: link, recipe: env.Recipe}, nil
	}

	file, err := recipe.OpenModel(v, "", env.ReadFile)
	if err != nil {
		return nil, err
	}
	cascade, err := backpropagation.Load(file, link)
	if err != nil {
		return nil, v.Fail("model", err)
	}
	return cascadeStage(cascade, link), nil
}

// untrained holds the place of ldbp in its chain while the filters are learned.
// Training runs the chain only up to it, so it never gets samples.
type untrained struct {
	link   fiber.Link
	recipe *param.Values
}

func (untrained) Process([]complex64, int64) {}

// Task returns what there is to learn.
func (u untrained) Task(c training.Context) (training.Task, error) {
	return recipe.BackpropagationTask(*u.recipe, u.link, c)
}
