package fading

import (
	"cmp"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// longestSpan is the most samples that a pathSum takes at a time, to stay in the L1 cache.
	longestSpan = 256
	// holdLoss bounds the power of the error of holding weights for a group: -70 dB.
	holdLoss = 1e-7
	// longestResponse is the most taps in a merged response. With more, working it out
	// at each knot could cost more than the gains themselves.
	longestResponse = 512
	// noKnot stands for the knot of weights that are out of date.
	noKnot = -1
)

// pathSum adds up all paths in one pass, as terms with moving weights. It has two
// forms, and takes the one with fewer multiplications.
//
// Merged, the paths' filters times their gains are summed at each knot into one impulse
// response, and a term is a tap of that. Its cost does not grow with the number of
// paths, which suits those that lie close together.
//
// Apart, each path is filtered into a row of its own, and a term is a row times that
// path's gain. The filters are real, and all outputs share the rows, which suits paths
// that lie far apart and several outputs.
type pathSum struct {
	taps   []tap // strongest first
	terms  terms
	powers []float64 // the mean power of each term

	knot    int64     // the weights are those from this knot to the next
	weights []weights // for each pair of antennas
	outputs [][]complex64

	response *response   // nil if the paths are apart
	rows     []complex64 // nil if they are merged
}

func newPathSum(taps []tap, inputs, outputs int) *pathSum {
	s := &pathSum{taps: slices.Clone(taps), knot: noKnot}
	slices.SortStableFunc(s.taps, func(a, b tap) int { return cmp.Compare(b.gain.power, a.gain.power) })

	profile := powerByDelay(s.taps)
	if worthMerging(s.taps, len(profile), outputs) {
		s.merge(profile)
	} else {
		s.keepApart()
	}
	for range inputs * outputs {
		s.weights = append(s.weights, newWeights(len(s.powers)))
	}
	for range outputs {
		s.outputs = append(s.outputs, dsp.Aligned(longestSpan))
	}
	return s
}

// worthMerging compares the work of the two forms for one input, counted in real taps.
func worthMerging(taps []tap, length, outputs int) bool {
	const term, row = 2, 4 // A weight is complex, and a row is stored and loaded again.
	apart := 0
	for _, t := range taps {
		apart += len(t.taps) + row + term*outputs
	}
	return length <= longestResponse && term*length*outputs <= apart
}

func (s *pathSum) merge(profile map[int]float64) {
	delays := inPairs(profile)
	s.response = newResponse(s.taps, delays)

	var offsets []int
	for _, delay := range delays {
		offsets = append(offsets, s.response.oldest-delay)
		s.powers = append(s.powers, profile[delay])
	}
	s.terms = newTerms(offsets)
}

func (s *pathSum) keepApart() {
	var offsets []int
	for i, t := range s.taps {
		offsets = append(offsets, i*longestSpan)
		s.powers = append(s.powers, t.gain.power)
	}
	s.terms = newTerms(offsets)
	s.rows = dsp.Aligned(len(s.taps) * longestSpan)
}

// forget drops the weights in hand, once the clock has changed. s may be nil.
func (s *pathSum) forget() {
	if s != nil {
		s.knot = noKnot
	}
}

// moveTo works out the weights from a knot to the next.
func (s *pathSum) moveTo(knot int64, c *clock) {
	if knot == s.knot {
		return
	}
	if s.knot == noKnot {
		s.terms.sloped = slopedTerms(s.powers, c.fastest)
	}
	s.knot = knot

	for pair, w := range s.weights {
		gains := w
		if s.response != nil {
			gains = s.response.gains
		}
		for i, t := range s.taps {
			gains.start[i], gains.slope[i] = t.gain.line(pair, knot, c)
		}
		if s.response != nil {
			s.response.sumInto(w)
		}
	}
}

// slopedTerms returns how many terms at the front must follow their lines, so that
// holding the rest stays within holdLoss. A ray that turns by an angle a during a group
// strays from its middle by a^2 / 12 of its power.
func slopedTerms(powers []float64, doppler float64) int {
	angle := 2 * math.Pi * doppler * group
	loss := 0.0
	for i, power := range slices.Backward(powers) {
		loss += power * angle * angle / 12
		if loss > holdLoss {
			return i + 1
		}
	}
	return 0
}

// mix returns each antenna's output for the last n inputs of a line, the first of which
// is offset samples after the knot. It computes whole groups, so that a sample is the
// same however the stream is cut, and the outputs start where that sample's group does.
// They must fit in longestSpan, and are valid until the next call.
func (s *pathSum) mix(line *delayLine, offset, n int) [][]complex64 {
	early := offset % group
	length := wholeGroups(early + n)
	first := -n - early // in the line
	for _, samples := range s.outputs {
		clear(samples[:length])
	}

	for input := range line.antennas {
		src := s.rows
		if s.response != nil {
			src = line.window(input, first-s.response.oldest, first+length)
		} else {
			for i, t := range s.taps {
				line.readInto(s.rows[i*longestSpan:][:length], input, t.place, first)
			}
		}
		for output, samples := range s.outputs {
			s.terms.slide(samples[:length], src, s.weights[input*len(s.outputs)+output], offset-early)
		}
	}
	return s.outputs
}
