package fiber

import "github.com/iqloop/iqloop/dsp"

// Cascade is backpropagation in the time domain: each filter, then its Kerr step.
type Cascade struct {
	Filters []Filter
	// Kerr has each step's radians at unit power: for the sample itself, and then
	// for its neighbours, if any, as for dsp.KerrWide.
	Kerr [][]float32
}

// Reach returns how many samples on either side bear on an output.
func (c Cascade) Reach() (reach int) {
	for i, f := range c.Filters {
		reach += len(f) - 1 + len(c.Kerr[i]) - 1
	}
	return reach
}

// Stream returns the cascade as a stream.
func (c Cascade) Stream() *dsp.Windows {
	reach := c.Reach()
	hop := max(1536, 8*reach)
	var filters []*dsp.FIR
	for _, f := range c.Filters {
		filters = append(filters, dsp.NewFIR(f.Taps()))
	}
	// The kernels work in groups of 64, and the room at the ends saves them a short one.
	size := hop + 2*reach + 256
	line, spare, powers := dsp.Aligned(size), dsp.Aligned(size), dsp.Components(dsp.Aligned(size/2))
	return dsp.NewWindows(dsp.Window{Before: reach, Hop: hop, After: reach, Out: hop}, func(dst, x []complex64, _ int64) {
		n := copy(line, x)
		for i, filter := range filters {
			n -= 2 * (len(c.Filters[i]) - 1)
			y, radians := spare[:(n+63)&^63], c.Kerr[i]
			if filter.Apply(y, line); len(radians) == 1 {
				dsp.Kerr(y, radians[0])
				line, spare = spare, line
			} else {
				n -= 2 * (len(radians) - 1)
				dsp.KerrWide(line[:(n+15)&^15], spare, radians, powers)
			}
		}
		copy(dst, line)
		clear(line[hop:])
		clear(spare[hop:])
	})
}
