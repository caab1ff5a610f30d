package pipeline

import (
	"errors"
	"time"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// processStart lets a stage be timed with the monotonic clock alone.
var processStart = time.Now()

// chain is one running copy of a config's list of stages.
type chain struct {
	name   string
	stages []*runningStage
	timeline

	next            int64 // the index after the last input
	resizes, closed bool
	joined          []complex64
	clipped         int64
	frames          int64
}

type runningStage struct {
	object[stages.Stage]
	at   int64 // the index after its last input
	busy time.Duration
}

func (l *Link) newChain(name string) (c *chain, err error) {
	c = &chain{name: name}
	for _, o := range l.chains[name] {
		o.env.Slots = l.env("").Slots
		if o.built, err = o.def.New(o.values, o.env); err != nil {
			return nil, err
		}
		_, resizes := o.built.(stages.Resizer)
		c.stages, c.resizes = append(c.stages, &runningStage{object: o}), c.resizes || resizes
	}
	c.schedule(l.scenario...)
	return c, nil
}

// openChain is newChain with the stages' files open.
func (l *Link) openChain(name string, s start) (*chain, error) {
	c, err := l.newChain(name)
	if err != nil {
		return nil, err
	}
	return c, c.open(l, s)
}

func (c *chain) open(l *Link, s start) error {
	c.schedule(s.changes...)
	for _, stage := range c.stages {
		if attached, ok := stage.built.(stages.Attached); ok {
			if err := attached.Open(l.session(s, stage.ratio)); err != nil {
				return errors.Join(err, c.close(true))
			}
		}
	}
	return nil
}

func (c *chain) close(failed bool) (err error) {
	if c == nil || c.closed {
		return nil
	}
	for _, stage := range c.stages {
		if attached, ok := stage.built.(stages.Attached); ok {
			err = errors.Join(err, attached.Close(failed))
		}
	}
	c.closed = true
	return err
}

// process passes x, from index at, through the stages, and cuts it wherever a
// parameter changes. It may change x. The result is valid until the next call.
// With end, stages give up what they still hold.
func (c *chain) process(x []complex64, at int64, end bool) (y []complex64, yAt int64, err error) {
	c.next, c.frames = at+int64(len(x)), c.frames+int64(min(len(x), 1))
	y, yAt, c.joined = x, -1, c.joined[:0]
	for {
		// Changes in a gap, or before a restart, still happen at their own index.
		due, changing := c.nextChange()
		if changing = changing && due < c.next; !changing {
			due = c.next
		}
		n := max(0, due-at)
		part, partAt, err := c.pass(x[:n], min(at, due), end && !changing)
		if err != nil {
			return nil, 0, err
		}
		if yAt < 0 && due >= at {
			yAt = partAt
		}
		if c.resizes {
			c.joined = append(c.joined, part...)
			y = c.joined
		}
		if !changing {
			return y, yAt, nil
		}
		if err := c.change(due); err != nil {
			return nil, 0, err
		}
		x, at = x[n:], at+n
	}
}

// carry passes a frame's samples through the chain.
func (c *chain) carry(f *transport.Frame) error {
	y, at, err := c.process(f.Samples, f.Index, f.End)
	f.Carry(y, at)
	return err
}

func (c *chain) pass(x []complex64, at int64, end bool) ([]complex64, int64, error) {
	before := time.Since(processStart)
	for _, stage := range c.stages {
		stage.built.Process(x, at)
		stage.at = at + int64(len(x))
		if resizer, ok := stage.built.(stages.Resizer); ok {
			x, at = resizer.Output(end)
		}
		if attached, ok := stage.built.(stages.Attached); ok {
			clipped, err := attached.Status()
			if c.clipped += int64(clipped); err != nil {
				return nil, 0, err
			}
		}
		now := time.Since(processStart)
		stage.busy, before = stage.busy+now-before, now
	}
	return x, at, nil
}

// set gives one of the stage's parameters a new value from its next sample on.
func (s *runningStage) set(name string, value float64) (err error) {
	s.values = withValue(s.def.Params, s.values, name, value)
	if tunable, ok := s.built.(stages.Tunable); ok {
		return tunable.Tune(s.values, s.at)
	}
	s.built, err = s.def.New(s.values, s.env)
	return err
}

// withValue returns a copy of v with one number changed and its alternatives gone.
func withValue(params []param.Param, v param.Values, name string, value float64) param.Values {
	changed := param.Values{ByName: map[string]param.Value{name: {Number: value}}, Place: v.Place, Path: v.Path}
	group := declared(params, name).OneOf
	for _, p := range params {
		if v.Has(p.Name) && p.Name != name && (group == "" || p.OneOf != group) {
			changed.ByName[p.Name] = v.ByName[p.Name]
		}
	}
	return changed
}

func declared(params []param.Param, name string) param.Param {
	for _, p := range params {
		if p.Name == name {
			return p
		}
	}
	return param.Param{}
}
