package fading

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/isa"
)

const (
	// group is how many samples in a row share one set of weights.
	group = 64
	// pairDistance makes two terms a pair, if the offset of the second is so much greater.
	// They then read nearly the same vectors, which a kernel loads only once.
	pairDistance = 8
)

// weights are those of a sum of terms, as straight lines in time.
type weights struct {
	start []complex64 // at time 0
	slope []complex64 // what each sample adds
}

// newWeights returns zeros for so many terms, and as many more as fill a group.
func newWeights(terms int) weights {
	return weights{start: dsp.Aligned(wholeGroups(terms)), slope: dsp.Aligned(wholeGroups(terms))}
}

// wholeGroups rounds up to a multiple of a group.
func wholeGroups(n int) int { return (n + group - 1) &^ (group - 1) }

// terms is a filter whose taps may lie anywhere, and whose weights move.
type terms struct {
	offsets []int // where each term reads its input
	reach   int   // the greatest of them
	paired  int   // so many terms at the front come in pairs
	sloped  int   // so many terms at the front follow their lines within a group
	held    []complex64
}

func newTerms(offsets []int) terms {
	const vector = 8 // the most weights that a kernel takes at a time
	t := terms{offsets: offsets, held: dsp.Aligned((len(offsets) + vector - 1) &^ (vector - 1))}
	for _, offset := range offsets {
		t.reach = max(t.reach, offset)
	}
	for t.paired+1 < len(offsets) && offsets[t.paired+1] == offsets[t.paired]+pairDistance {
		t.paired += 2
	}
	return t
}

// slide adds to dst[i] the sum over the terms of src[i + offset] times the term's weight
// at time + i. dst must be whole groups.
//
// Following a line costs as much again as the term itself, and the lines are nearly
// level. So only the sloped terms follow theirs. The others hold, for each group, the
// weight that they have in its middle.
func (t *terms) slide(dst, src []complex64, w weights, time int) {
	_ = src[t.reach+len(dst)-1] // The kernels check no bounds.
	start, slope := w.start[:len(t.held)], w.slope[:len(t.held)]
	middle := float32(time) + (group-1)/2.0
	if isa.Vector() {
		slideKernel(dst, src, start, slope, t.held, t.offsets, t.paired, t.sloped, middle)
	} else {
		slideGo(dst, src, start, slope, t.held, t.offsets, t.sloped, middle)
	}
}

// slideGo takes the time of the middle of the first group. held is scratch.
func slideGo(dst, src, start, slope, held []complex64, offsets []int, sloped int, middle float32) {
	for first := 0; first < len(dst); first += group {
		for k := range held {
			held[k] = start[k] + complex(middle*real(slope[k]), middle*imag(slope[k]))
		}
		middle += group

		var sums [group]complex64
		if sloped > 0 {
			addTerms(&sums, src[first:], slope, offsets[:sloped])
			for i, sum := range sums {
				time := float32(i) - (group-1)/2.0
				sums[i] = complex(time*real(sum), time*imag(sum))
			}
		}
		addTerms(&sums, src[first:], held, offsets)
		for i, sum := range sums {
			dst[first+i] += sum
		}
	}
}

// addTerms adds src[i + offsets[k]] times weights[k] to sums[i], for every k. It takes
// two terms at a time, whose weights stay in registers.
func addTerms(sums *[group]complex64, src, weights []complex64, offsets []int) {
	for k := 0; k < len(offsets); k += 2 {
		x, first := (*[group]complex64)(src[offsets[k]:]), weights[k]
		y, second := x, complex64(0)
		if k+1 < len(offsets) {
			y, second = (*[group]complex64)(src[offsets[k+1]:]), weights[k+1]
		}
		for i := range sums {
			sums[i] += product(first, x[i]) + product(second, y[i])
		}
	}
}

// product returns a b. It stays in float32, where Go's own product goes through float64.
func product(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// addRamp is dsp.AddRamp. Without kernels it does not take the time to round as they do.
func addRamp(dst, src []complex64, gain, slope complex64, first int) {
	if isa.Vector() {
		dsp.AddRamp(dst, src, gain, slope, first)
		return
	}
	for i, x := range src[:len(dst)] {
		time := float32(first + i)
		dst[i] += product(gain+complex(time*real(slope), time*imag(slope)), x)
	}
}
