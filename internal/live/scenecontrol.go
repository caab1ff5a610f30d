package live

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages/param"
)

// carryOut answers a control message. The lead answers for the whole scene.
func (c *sceneChannel) carryOut(r request) (answer, error) {
	if !c.leads() {
		return answer{}, errors.New("the first channel process takes a scene's control messages")
	}
	switch r.Op {
	case opStatus:
		return answer{Report: new(c.report())}, nil
	case opScenario:
		return answer{Changes: c.scenario()}, nil
	case opGet:
		return answer{Settings: c.plan.Describe(c.currentValues()), Whole: true}, nil
	case opSet:
		changes, err := c.set(r)
		if err != nil {
			return answer{}, err
		}
		return answer{Changes: changes}, c.announce()
	case opStop:
		c.finishing = true
		return answer{}, nil
	default:
		return answer{}, fmt.Errorf("channel cannot %.20q", r.Op)
	}
}

func (c *sceneChannel) scenario() []chain.Change {
	return slices.Concat(c.plan.Scenario, c.changes.all())
}

// currentValues returns those of the stages that a change names, as their members last told them.
func (c *sceneChannel) currentValues() map[string]param.Values {
	live := c.liveValues()
	for _, other := range c.cast.seats {
		maps.Copy(live, other.Values)
	}
	told := map[string]bool{}
	for path := range live {
		stage, _ := chain.Split(path)
		told[stage] = true
	}

	current := map[string]param.Values{}
	for _, stage := range c.plan.Chains.Stages() {
		if !told[stage.Path()] {
			continue
		}
		values := stage.Values
		values.ByName = maps.Clone(values.ByName)
		for _, p := range stage.Def.Params {
			now, has := live[stage.Path()+"."+p.Name]
			if has {
				values.ByName[p.Name] = param.Value{Number: now.Number, Text: now.Text}
			} else if p.Live { // an alternative has displaced it, if it was there
				delete(values.ByName, p.Name)
			}
		}
		current[stage.Path()] = values
	}
	return current
}

// set makes all the changes of a request at one position, or none. The members learn
// them from the lead's status, which they get before any later frame or credit.
func (c *sceneChannel) set(r request) ([]chain.Change, error) {
	if c.state != running || c.ending {
		return nil, errors.New("the scene is not running")
	}
	if len(r.Set)+c.changes.count(roles.Channel) > maxChanges {
		return nil, fmt.Errorf("the scene has had its limit of %d live changes in this run; a ramp counts as one",
			maxChanges)
	}
	at, err := c.timeOf(r)
	if err != nil {
		return nil, err
	}

	var fresh []chain.Change
	for _, assignment := range r.Set {
		wanted, err := r.read(assignment)
		if err != nil {
			return nil, err
		}
		wanted.Time = at
		change, err := c.plan.Change(wanted)
		if err != nil {
			return nil, err
		}
		fresh = append(fresh, change)
	}
	bearing := bearingOn(c.plan.BothWays(fresh), c.plan.BothWays(c.scenario()))
	if err := c.plan.Chains.Rehearse(bearing, c.journal.Warn); err != nil {
		return nil, err
	}

	c.learn(changeLog{Count: c.changes.count(roles.Channel) + len(fresh), Last: fresh})
	return fresh, nil
}

// timeOf returns the time that a request asks for, or else the first that none of
// its stages has passed, in seconds of signal.
func (c *sceneChannel) timeOf(r request) (float64, error) {
	if (r.At != 0 || r.Ramp != 0) && !c.plan.RateKnown {
		return 0, errors.New("the scene's rate is unknown, so it has no time in seconds")
	}
	position := c.mixer.Position()
	if c.plan.Scene.Parts > 1 || slices.ContainsFunc(r.Set, plan.NamesTX) {
		position += c.slack()
	}
	earliest := float64(position) / c.plan.Rate
	switch {
	case r.At == 0:
		return earliest, nil
	case r.At > 0 && r.At < earliest:
		return 0, fmt.Errorf("%g s has passed, since the scene has reached %g s", r.At, earliest)
	}
	return r.At, nil
}
