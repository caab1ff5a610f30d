package pipeline

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/stages/param"
)

// rampSteps is how many steps a ramp takes, unless it has fewer samples.
const rampSteps = 1024

// Change steps or ramps a stage's parameter. Its samples are counted at the
// input of the stage's chain.
type Change struct {
	Sample int64   `json:"sample"`
	Path   string  `json:"path"` // such as channel.awgn.snr_db
	Value  float64 `json:"value"`
	Ramp   int64   `json:"ramp_samples,omitempty"`
}

func (c Change) chain() string {
	chain, _, _ := strings.Cut(c.Path, ".")
	return chain
}

// split returns the stage's path and the parameter's name.
func (c Change) split() (stage, name string) {
	dot := strings.LastIndex(c.Path, ".")
	return c.Path[:max(dot, 0)], c.Path[dot+1:]
}

// timeline is the changes that a chain has yet to make.
type timeline struct {
	pending []Change // by Sample, and then in the order given
	ramps   []ramp
}

type ramp struct {
	Change
	from        float64
	step, steps int64
}

func (r ramp) due() int64 { return r.Sample + r.Ramp/r.steps*r.step + r.Ramp%r.steps*r.step/r.steps }

// schedule adds those of the changes that are this chain's.
func (c *chain) schedule(changes ...Change) {
	for _, change := range changes {
		if change.chain() == c.name {
			c.pending = append(c.pending, change)
		}
	}
	slices.SortStableFunc(c.pending, func(a, b Change) int { return cmp.Compare(a.Sample, b.Sample) })
}

func (t *timeline) nextChange() (due int64, ok bool) {
	due = math.MaxInt64
	if len(t.pending) > 0 {
		due = t.pending[0].Sample
	}
	for _, r := range t.ramps {
		due = min(due, r.due())
	}
	return due, due != math.MaxInt64
}

func (c *chain) stage(path string) *runningStage {
	return c.stages[slices.IndexFunc(c.stages, func(s *runningStage) bool { return s.env.Path == path })]
}

// change makes all the changes that are due at an index.
func (c *chain) change(now int64) error {
	for i := range c.ramps {
		if r := &c.ramps[i]; r.due() == now {
			value := r.Value + (r.from-r.Value)*float64(r.Sample+r.Ramp-now)/float64(r.Ramp)
			if r.step++; r.step > r.steps || r.from != r.Value {
				if err := c.set(r.Change, value); err != nil {
					return err
				}
			}
		}
	}
	c.ramps = slices.DeleteFunc(c.ramps, func(r ramp) bool { return r.step > r.steps })
	for ; len(c.pending) > 0 && c.pending[0].Sample == now; c.pending = c.pending[1:] {
		if err := c.begin(c.pending[0]); err != nil {
			return err
		}
	}
	return nil
}

// begin makes a step or starts a ramp, either of which ends a ramp under way.
func (c *chain) begin(change Change) error {
	path, name := change.split()
	stage := c.stage(path)
	group := declared(stage.def.Params, name).OneOf
	c.ramps = slices.DeleteFunc(c.ramps, func(r ramp) bool {
		otherPath, other := r.split()
		return otherPath == path && (other == name || group != "" && declared(stage.def.Params, other).OneOf == group)
	})
	if change.Ramp == 0 {
		return c.set(change, change.Value)
	}
	c.ramps = append(c.ramps, ramp{Change: change, from: stage.values.Float(name), step: 1, steps: min(change.Ramp, rampSteps)})
	return nil
}

func (c *chain) set(change Change, value float64) error {
	path, name := change.split()
	stage := c.stage(path)
	if declared(stage.def.Params, name).Kind == param.Integer {
		value = math.Round(value)
	}
	return stage.set(name, value)
}
