package plan

import (
	"errors"
	"slices"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/recipe"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/code"
	"github.com/iqloop/iqloop/stages/param"
)

// Training is a config checked for `iqloop train`. Its code or stage has no model
// yet, so there is no design and no layout, and the link cannot run.
type Training struct {
	Text   string // the config, as one line of YAML
	Seed   uint64
	Recipe param.Values // the train section

	// Code is what a code offers to learn. If it is nil, a stage of the rx chain learns.
	Code       *code.Training
	Source     Source // only if a stage learns
	Chains     chain.Set
	Conditions code.Conditions
}

// CheckTraining validates what training needs of the config. A feedback code is
// trained in slots of so many samples.
func (c *Config) CheckTraining(slotSize int64) (*Training, error) {
	b := c.newBinder()
	if err := runSteps(b.bindSettings, b.bindRecipe, b.refuseModem, b.bindCode); err != nil {
		return nil, err
	}

	switch {
	case b.plan.Code == nil && b.plan.Signal == nil:
		if err := b.bindSource(); err != nil {
			return nil, err
		}
	case b.code.Training == nil:
		return nil, b.recipe.Fail("", errors.New("this decoder has nothing to learn"))
	default:
		schedule := feedback.Schedule{Groups: 1, Rounds: b.code.Training.Rounds}
		b.plan.Layout = Layout{Schedule: schedule, SlotSize: slotSize}
	}
	if err := b.bindChains(); err != nil {
		return nil, err
	}

	p := b.finish()
	return &Training{
		Text:       p.Text,
		Seed:       p.Seed,
		Recipe:     *b.recipe,
		Code:       b.code.Training,
		Source:     p.Source,
		Chains:     p.Chains,
		Conditions: p.Conditions,
	}, nil
}

func (b *binder) refuseModem() error {
	if section := b.switchedSection("modem"); section != nil {
		cause := errors.New("training works on symbols; remove the modem, and add 3 dB to each SNR")
		return section.Fail("modem", cause)
	}
	return nil
}

// recipeKeys returns the keys of the train section, from whatever in the config
// can be trained. It returns nil if nothing can.
func (b *binder) recipeKeys() []param.Param {
	own := declarationOf(b.root.Get("code"), code.All()).Recipe
	if rx := b.root.Get(chain.RX); rx != nil {
		for _, stage := range rx.Items {
			if own == nil {
				own = declarationOf(stage, stages.Stages()).Recipe
			}
		}
	}
	if own == nil {
		return nil
	}
	return slices.Concat(own, recipe.Common())
}

func (b *binder) bindRecipe() error {
	section := b.root.Get("train")
	if section == nil {
		section = &config.Node{Place: b.root.Place}
	}
	keys := b.recipeKeys()
	if keys == nil {
		cause := errors.New("the config has nothing to learn; `iqloop list train` shows what can be")
		return section.Fail("train", cause)
	}
	values, err := section.Bind("train", keys)
	b.recipe = &values
	return err
}

// checkRecipe checks the train section of a link that is not being trained.
func (b *binder) checkRecipe() error {
	section, keys := b.root.Get("train"), b.recipeKeys()
	if section == nil || keys == nil {
		return nil
	}
	values, err := section.Bind("train", keys)
	if err != nil {
		return err
	}
	return recipe.CheckMemory(values)
}
