package chain

import (
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// processStart lets a stage be timed with the monotonic clock alone, which is
// quicker to read than the time of day.
var processStart = time.Now()

// Chain is one running copy of a Spec. One goroutine uses it.
type Chain struct {
	spec       Spec
	steps      []*step
	equalizers []*step  // whose powers are kept
	tracker    *Tracker // nil until Track is called
	warn       func(string)

	signal  [][]complex64
	next    int64 // the index after the last input
	frames  int64
	failure error // from Schedule
}

// New builds the stages of a spec, and schedules the changes. It opens nothing. The
// stages give their warnings to warn.
func New(spec Spec, changes []Change, warn func(string)) (*Chain, error) {
	c := &Chain{spec: spec, warn: warn}
	for _, stage := range spec.Stages {
		s, err := newStep(stage, warn)
		if err != nil {
			return nil, err
		}
		c.steps = append(c.steps, s)
	}
	c.Schedule(changes...)
	if c.failure != nil {
		return nil, c.failure
	}
	return c, nil
}

// Schedule adds changes. The chain makes those for its own stages, and takes note of
// those for earlier stages on which its own depend. It passes over the rest.
func (c *Chain) Schedule(changes ...Change) {
	for _, s := range c.steps {
		c.failure = errors.Join(c.failure, s.schedule(changes))
	}
	if c.tracker != nil {
		c.failure = errors.Join(c.failure, c.tracker.schedule(changes))
	}
}

// Track returns a tracker of the level at the chain's end, given all the changes so
// far. Schedule gives it any later ones.
func (c *Chain) Track(changes []Change) (*Tracker, error) {
	return c.TrackWay(c.spec.Way, changes)
}

// TrackWay is Track for the end of another way, such as one that goes on beyond the chain.
func (c *Chain) TrackWay(way []Stage, changes []Change) (*Tracker, error) {
	c.tracker = newTracker(way, c.warn)
	if err := c.tracker.schedule(changes); err != nil {
		return nil, err
	}
	return c.tracker, nil
}

// Open opens the files and devices of the Attached stages. The session's rate is
// that at TX. If one fails, those before it are closed again.
func (c *Chain) Open(session stages.Session) error {
	for _, s := range c.steps {
		own := session
		own.Rate *= s.spec.Ratio
		if err := s.open(own); err != nil {
			return errors.Join(err, c.Close(true))
		}
	}
	c.NoteReadings(session.Note)
	return nil
}

// NoteReadings gives note the readings of the Monitored stages, each by its path.
func (c *Chain) NoteReadings(note func(name string, value stages.Reading)) {
	for _, s := range c.steps {
		if monitored, ok := s.copies[0].(stages.Monitored); ok {
			for name, value := range monitored.Readings(s.next) {
				note(s.spec.Path()+"."+name, value)
			}
		}
	}
}

// Inflate passes the noise of each stages.Inflatable through inflate. The chain must have no changes.
func (c *Chain) Inflate(inflate func(noise []float32, at int64)) {
	for _, s := range c.steps {
		if noisy, ok := s.copies[0].(stages.Inflatable); ok {
			noisy.Inflate(inflate)
		}
	}
}

// Close finishes what Open began, or sets it aside if the run failed. It does
// nothing for a chain that is nil or closed.
func (c *Chain) Close(failed bool) error {
	if c == nil {
		return nil
	}
	var err error
	for _, s := range c.steps {
		err = errors.Join(err, s.close(failed))
	}
	return err
}

// Name returns the chain's name in the config.
func (c *Chain) Name() string { return c.spec.Name }

// Next returns the index of the next input, which is the first that a change can affect.
func (c *Chain) Next() int64 { return c.next }

// TakeClipped returns how many components the stages have saturated since the last call.
func (c *Chain) TakeClipped() int64 {
	var clipped int64
	for _, s := range c.steps {
		clipped += s.clipped
		s.clipped = 0
	}
	return clipped
}

// Values returns what each stage's parameters are now, by the stage's path.
func (c *Chain) Values() map[string]param.Values {
	values := map[string]param.Values{}
	for _, s := range c.steps {
		now := s.spec
		for _, r := range s.timeline.ramps {
			if r.smooth {
				now.set(r.param, r.valueAt(&s.spec, s.next))
			}
		}
		values[now.Path()] = now.Values
	}
	return values
}

// Times returns the mean time that each stage takes for a frame, by its path.
func (c *Chain) Times() map[string]time.Duration {
	if c.frames == 0 {
		return nil
	}
	times := map[string]time.Duration{}
	for _, s := range c.steps {
		times[s.spec.Path()] = s.busy / time.Duration(c.frames)
	}
	return times
}

// Carry passes a frame's samples through the chain. The frame then points into
// buffers that are valid until the next call.
func (c *Chain) Carry(f *transport.Frame) error {
	y, at, err := c.ProcessFrame(f)
	if err != nil {
		return err
	}
	f.Carry(y[0], at)
	f.More = y[1:]
	return nil
}

// ProcessFrame is Process for all the antennas of a frame, which must be as many as
// the chain takes. A mark need have none.
func (c *Chain) ProcessFrame(f *transport.Frame) (y [][]complex64, yAt int64, err error) {
	c.signal = append(append(c.signal[:0], f.Samples), f.More...)
	for len(f.Samples) == 0 && len(c.signal) < c.Antennas() {
		c.signal = append(c.signal, nil)
	}
	if len(c.signal) != c.Antennas() {
		return nil, 0, fmt.Errorf("%s takes %d antennas, and got %d", c.spec.Name, c.Antennas(), len(c.signal))
	}
	return c.process(c.signal, f.Index, f.End)
}

// Antennas returns how many go into the chain.
func (c *Chain) Antennas() int {
	if len(c.steps) == 0 {
		return max(1, c.spec.Antennas)
	}
	return max(1, c.steps[0].spec.Env.Antennas)
}

// Process passes one antenna's samples, the first of which has index at, through the
// stages. It may change x. It returns the first antenna's output and the index of its
// first sample, valid until the next call. With end, the stages give up what they still hold.
func (c *Chain) Process(x []complex64, at int64, end bool) ([]complex64, int64, error) {
	y, yAt, err := c.ProcessFrame(&transport.Frame{Samples: x, Index: at, End: end})
	if err != nil {
		return nil, 0, err
	}
	return y[0], yAt, nil
}

func (c *Chain) process(x [][]complex64, at int64, end bool) (y [][]complex64, yAt int64, err error) {
	if c.failure != nil {
		return nil, 0, c.failure
	}
	c.next = at + int64(len(x[0]))
	if len(x[0]) > 0 {
		c.frames++
	}

	before := time.Since(processStart)
	for _, s := range c.steps {
		x, at, err = s.process(x, at, end)
		if err != nil {
			return nil, 0, err
		}
		now := time.Since(processStart)
		s.busy += now - before
		before = now
	}
	return x, at, nil
}
