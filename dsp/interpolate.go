package dsp

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// interpolateGroup is how many taps the kernel takes at a time.
const interpolateGroup = 16

// Interpolator filters a signal and reads the result between its samples. It
// has no state, so goroutines may share it.
//
// It is a polyphase filter bank. Each row of the bank holds the pulse, shifted
// by a further fraction of a sample. A time's whole part chooses the input
// samples, and its fraction falls between two rows, which are blended linearly.
type Interpolator struct {
	taps, phases int
	bank         []complex64 // phases+1 rows of real taps, each in both parts
}

// NewInterpolator samples an even pulse, given t in samples from its centre,
// that spans taps samples. It does so at phases points between one sample and
// the next. Only a multiple of 16 taps runs on the vector kernel. It panics if
// taps or phases is below 1.
func NewInterpolator(taps, phases int, pulse func(t float64) float64) *Interpolator {
	if taps < 1 || phases < 1 {
		panic(fmt.Sprintf("dsp: an Interpolator needs at least one tap and one phase, not %d and %d", taps, phases))
	}

	f := &Interpolator{taps: taps, phases: phases}
	for phase := range phases + 1 {
		shift := float64(phase) / float64(phases)
		for j := range taps {
			tap := float32(pulse(float64(j+1-taps/2) - shift))
			f.bank = append(f.bank, complex(tap, tap))
		}
	}
	return f
}

// Read sets dst[i] to the filtered src at time start + i step, in samples from
// src[0]. dst may not overlap src.
//
// Time t reads taps samples, from floor(t) + 1 - taps/2 on, so src must reach
// half the pulse beyond the first and the last time. Read panics if it does not.
func (f *Interpolator) Read(dst, src []complex64, start, step float64) {
	if len(dst) == 0 {
		return
	}
	// This keeps out NaN and times that would overflow. The exact check is in run.
	end := start + float64(len(dst)-1)*step
	farthest := max(math.Abs(start), math.Abs(end))
	if math.IsNaN(farthest) || farthest > float64(len(src)) {
		panic(fmt.Sprintf("dsp: Interpolator.Read's src has length %d, but is read from time %g to %g",
			len(src), start, end))
	}
	f.run(dst, src, instantOf(start), instantOf(step))
}

// run is Read for exact times and a dst that is not empty.
func (f *Interpolator) run(dst, src []complex64, t, step instant) {
	// From here on, t.whole is the index of the first sample that an output reads.
	t.whole += int64(1 - f.taps/2)
	last := t.after(int64(len(dst)-1), step)
	lowest := min(t.whole, last.whole)
	if lowest < 0 {
		panic(fmt.Sprintf("dsp: Interpolator.Read's src starts %d samples too late", -lowest))
	}
	needLength("Interpolator.Read's src", len(src), int(max(t.whole, last.whole))+f.taps)

	if isa.Vector() && f.taps%interpolateGroup == 0 {
		phases := uint64(f.phases)
		interpolateKernel(dst, src[t.whole:], f.bank, f.taps, phases, t.fraction, uint64(step.whole), step.fraction)
		return
	}

	for i := range dst {
		// The top half of phase counts rows, and the bottom half is the blend.
		phase := (t.fraction >> 32) * uint64(f.phases)
		row := f.bank[int(phase>>32)*f.taps:]
		blend := float32(uint32(phase)) / (1 << 32)

		var re, im float32
		for j, x := range src[t.whole:][:f.taps] {
			tap := real(row[j]) + blend*(real(row[f.taps+j])-real(row[j]))
			re += tap * real(x)
			im += tap * imag(x)
		}
		dst[i] = complex(re, im)
		t = t.after(1, step)
	}
}
