package plan

import (
	"errors"
	"fmt"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

const importanceKey = "importance"

// ImportanceKeys declares the keys of a config's importance section.
func ImportanceKeys() []param.Param {
	return []param.Param{
		{
			Name: "inflation", Min: 1, Max: 100,
			Help: "Factor on the amplitude of the forward noise; without either factor, a range of both is used",
		},
		{Name: "feedback_inflation", Min: 1, Max: 100, Help: "The same for the feedback noise"},
		{
			Name: "true_share", Default: "0.2", Min: 0.01, Max: 0.99,
			Help: "Share of the blocks that keep the true noise; no block weighs more than its inverse",
		},
	}
}

// CheckLive returns an error if the link can only be simulated.
func (p *Plan) CheckLive() error {
	if p.Importance == nil {
		return nil
	}
	return p.Importance.Fail("", errors.New("only sim can weight its blocks; use sim, or set importance=false"))
}

// bindImportance refuses a link in which a block's weight would be wrong. The weight
// covers the block's own noise, so no other inflated noise may reach that block.
func (b *binder) bindImportance() error {
	p := b.plan
	section := b.switchedSection(importanceKey)
	if section == nil {
		return nil
	}
	v, err := section.Bind(importanceKey, ImportanceKeys())
	if err != nil {
		return err
	}
	if err := p.checkWeighable(); err != nil {
		return section.Fail(importanceKey, err)
	}

	var forward, back bool // whether there is noise to inflate
	for _, stage := range p.Chains.Stages() {
		if err := p.checkSeparates(stage); err != nil {
			return stage.Values.Fail("", fmt.Errorf("%w, so importance sampling cannot weight each block", err))
		}
		if stage.Inflatable && stage.Env.Chain == chain.Feedback {
			back = true
		} else if stage.Inflatable {
			forward = true
		}
	}
	switch {
	case !forward && !back:
		return section.Fail(importanceKey, errors.New("the link has no Gaussian noise to inflate"))
	case !forward && v.Has("inflation"):
		return v.Fail("inflation", errors.New("the link has no Gaussian noise on its way forward"))
	case !back && v.Has("feedback_inflation"):
		return v.Fail("feedback_inflation", errors.New("the link has no Gaussian noise on its feedback"))
	}
	p.Importance = &v
	return nil
}

// checkWeighable is about everything but the stages.
func (p *Plan) checkWeighable() error {
	switch {
	case p.Code == nil:
		return fmt.Errorf("%w for messages, whose blocks it weights", errNoCode)
	case p.Modem != nil:
		return errors.New("a modem synchronises on many blocks at once, so no block has a weight of its own")
	case p.Design.Stateful || p.MeasuresNoise():
		return errors.New("the decoder learns from other blocks, and would learn the inflated noise")
	case len(p.Scenario) > 0:
		return errors.New("needs a link that stays the same, without a scenario")
	case len(p.Inputs())+len(p.Outputs()) > 0 || p.HasDevice() || !p.Source.Generated:
		return errors.New("the noise is not the true one, so the link can have no file and no device")
	}
	return nil
}

// checkSeparates returns an error unless a stage says that it keeps the blocks apart.
func (p *Plan) checkSeparates(stage chain.Stage) error {
	switch effect := stage.Effect; {
	case effect.Delay > 0 && effect.Exact:
		return errors.New("moves the samples away from their blocks (a delay in rounds does not)")
	case effect.Memory > 0 || effect.Delay > 0 || stage.Resizes || stage.Mixes:
		return errors.New("mixes neighbouring samples or antennas")
	case effect.Fades:
		return errors.New("ties neighbouring blocks together by its fading")
	case effect.Scope == stages.UnknownScope && effect.Noise > 0:
		return errors.New("adds something other than plain Gaussian noise")
	case effect.Scope == stages.UnknownScope:
		return errors.New("does not say that it treats each sample by itself")
	case effect.Scope == stages.OwnSample && p.Design.Loop != nil:
		return errors.New("mixes I and Q, which belong to different blocks of a feedback code")
	}
	return nil
}
