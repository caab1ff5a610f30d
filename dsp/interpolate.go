package dsp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// Interpolator filters a signal and reads the result between its samples. It
// has no state, so goroutines may share it.
type Interpolator struct {
	taps, phases int
	bank         []complex64 // phases+1 rows of real taps, each in both parts
}

// NewInterpolator samples an even pulse that spans taps samples, a multiple of
// 16, at so many points between one sample and the next.
func NewInterpolator(taps, phases int, pulse func(t float64) float64) *Interpolator {
	f := &Interpolator{taps: taps, phases: phases}
	for phase := range phases + 1 {
		for j := range taps {
			tap := float32(pulse(float64(j+1-taps/2) - float64(phase)/float64(phases)))
			f.bank = append(f.bank, complex(tap, tap))
		}
	}
	return f
}

// Read sets dst[i] to the filtered src at time start + i step. src must reach
// half the pulse beyond the first and the last of those times.
func (f *Interpolator) Read(dst, src []complex64, start, step float64) {
	split := func(t float64) instant {
		whole := math.Floor(t)
		return instant{int64(whole), uint64((t-whole)*(1<<63)) << 1}
	}
	f.run(dst, src, split(start), split(step))
}

func (f *Interpolator) run(dst, src []complex64, t, step instant) {
	if len(dst) == 0 {
		return
	}
	src = src[t.whole+int64(1-f.taps/2) : len(src) : len(src)]
	t.whole = 0
	_ = src[t.after(int64(len(dst)-1), step).whole+int64(f.taps-1)]
	if isa.Active >= isa.AVX2 {
		interpolateAVX2(dst, src, f.bank, f.taps, uint64(f.phases), t.fraction, uint64(step.whole), step.fraction)
		return
	}
	for i := range dst {
		phase := t.fraction >> 32 * uint64(f.phases)
		row, blend := f.bank[int(phase>>32)*f.taps:], float32(uint32(phase))/(1<<32)
		var re, im float32
		for j, x := range src[t.whole:][:f.taps] {
			tap := real(row[j]) + blend*(real(row[f.taps+j])-real(row[j]))
			re, im = re+tap*real(x), im+tap*imag(x)
		}
		dst[i], t = complex(re, im), t.after(1, step)
	}
}

// RootRaisedCosine returns the pulse of unit energy at t symbols from its centre.
func RootRaisedCosine(t, rolloff float64) float64 {
	edge := 1 - 16*rolloff*rolloff*t*t
	if math.Abs(t) < 1e-7 {
		return 1 - rolloff + 4*rolloff/math.Pi
	} else if math.Abs(edge) < 1e-7 {
		return RootRaisedCosine(t+1e-5, rolloff)
	}
	return (math.Sin(math.Pi*t*(1-rolloff)) + 4*rolloff*t*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * edge)
}
