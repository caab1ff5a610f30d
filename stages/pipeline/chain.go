package pipeline

import "github.com/iqloop/iqloop/stages"

// chain is one running copy of a config's list of stages.
type chain struct {
	stages []stages.Stage
}

func (l *Link) newChain(name string) (*chain, error) {
	c := &chain{}
	for _, o := range l.chains[name] {
		o.env.Slots = l.env("").Slots
		stage, err := o.def.New(o.values, o.env)
		if err != nil {
			return nil, err
		}
		c.stages = append(c.stages, stage)
	}
	return c, nil
}

func (c *chain) process(x []complex64, at int64) {
	if len(x) == 0 {
		return
	}
	for _, stage := range c.stages {
		stage.Process(x, at)
	}
}
