package fiber

import "github.com/iqloop/iqloop/dsp"

const (
	// The kernels work on groups of so many samples. Rounding each length up to
	// whole groups saves them a short one, and slack is the room for that.
	filterGroup = 64
	kerrGroup   = 16
	slack       = 4 * filterGroup

	// A window gives at least shortestHop outputs, and hopsPerReach times its
	// reach, so that little of the work goes into the overlap.
	shortestHop  = 1536
	hopsPerReach = 8
)

// Cascade is backpropagation in the time domain: each filter, then its Kerr step.
// With no filters, it passes the signal unchanged.
type Cascade struct {
	Filters []Filter
	// Kerr has each step's radians at unit power: for the sample itself, and then
	// for its neighbours, if any, as for dsp.KerrWide. A filter whose entry is
	// empty or missing has no Kerr step.
	Kerr [][]float32
}

// radians returns the angles of the Kerr step after filter i, which are at least one.
func (c Cascade) radians(i int) []float32 {
	if i >= len(c.Kerr) || len(c.Kerr[i]) == 0 {
		return []float32{0}
	}
	return c.Kerr[i]
}

// Reach returns how many samples on either side bear on an output.
func (c Cascade) Reach() (reach int) {
	for i, f := range c.Filters {
		reach += f.reach() + len(c.radians(i)) - 1
	}
	return reach
}

// Stream returns the cascade as a stream, which adds no delay.
func (c Cascade) Stream() *dsp.Windows {
	reach := c.Reach()
	hop := max(shortestHop, hopsPerReach*reach)
	size := hop + 2*reach + slack

	w := &cascadeWorker{
		steps:  c.steps(),
		line:   dsp.Aligned(size),
		spare:  dsp.Aligned(size),
		powers: dsp.Components(dsp.Aligned(size / 2)),
	}
	return dsp.NewWindows(dsp.Window{Before: reach, Hop: hop, After: reach, Out: hop}, w.run)
}

// DualStream is Stream for two polarisations. Both get the same filters, and the
// Kerr steps follow the sum of their powers.
func (c Cascade) DualStream() *DualStream {
	reach := c.Reach()
	hop := max(shortestHop, hopsPerReach*reach)
	steps := c.steps()
	filtered := newField(hop + 2*reach)
	kerr := dsp.NewJointKerr(hop + 2*reach)

	run := func(x Field, _ int64) Field {
		for _, step := range steps {
			y := part(filtered, 0, len(x[0])-2*step.reach)
			step.filter.Apply(y[0], x[0])
			step.filter.Apply(y[1], x[1])
			x = part(x, 0, len(y[0])-2*(len(step.radians)-1))
			kerr.Apply(x, y, step.radians)
		}
		return x
	}
	return newDualStream(reach, hop, reach, run)
}

func (c Cascade) steps() (steps []cascadeStep) {
	for i, f := range c.Filters {
		steps = append(steps, cascadeStep{filter: dsp.NewFIR(f.Taps()), reach: f.reach(), radians: c.radians(i)})
	}
	return steps
}

// cascadeStep is one filter of a Cascade and the Kerr step after it.
type cascadeStep struct {
	filter  *dsp.FIR
	reach   int // of the filter
	radians []float32
}

// cascadeWorker takes a window through all the steps while it is in the cache.
type cascadeWorker struct {
	steps       []cascadeStep
	line, spare []complex64 // the signal is in line between steps
	powers      []float32
}

// run is a dsp.WindowFunc. Each step shortens the signal by its reach at both
// ends, which leaves exactly dst.
func (w *cascadeWorker) run(dst, src []complex64, _ int64) {
	n := copy(w.line, src)
	for _, step := range w.steps {
		n -= 2 * step.reach
		filtered := w.spare[:roundUp(n, filterGroup)]
		step.filter.Apply(filtered, w.line)

		if len(step.radians) == 1 {
			dsp.Kerr(filtered, step.radians[0])
			w.line, w.spare = w.spare, w.line
		} else {
			n -= 2 * (len(step.radians) - 1)
			dsp.KerrWide(w.line[:roundUp(n, kerrGroup)], w.spare, step.radians, w.powers)
		}
	}
	copy(dst, w.line)

	// What the rounding left beyond the signal must not build up from window to window.
	clear(w.line[len(dst):])
	clear(w.spare[len(dst):])
}

// roundUp returns the least multiple of group, a power of two, that holds n.
func roundUp(n, group int) int { return (n + group - 1) &^ (group - 1) }
