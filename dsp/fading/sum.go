package fading

import "github.com/iqloop/iqloop/dsp"

const (
	// longestSpan is the most samples that a pathSum takes at a time, to stay in the L1 cache.
	longestSpan = 512
	// longestResponse is the most taps in a merged response. With more, working it out
	// at each knot could cost more than the gains themselves.
	longestResponse = 512
	// noKnot stands for the knot of gains that are out of date.
	noKnot = -1
)

// pathSum adds up the paths of a channel between two knots. It computes whole groups,
// which lie at fixed indices, so that a sample is the same however the stream is cut.
type pathSum struct {
	form    form
	knot    int64 // the form has the gains from this knot to the next
	outputs outputs
}

// form is a way to add up the paths.
type form interface {
	// moveTo takes up the gains from a knot to the next.
	moveTo(knot int64, c *clock)
	// add adds what each output hears of one input.
	add(dst outputs, line *delayLine, input int, s span)
}

// span is whole groups of samples between two knots.
type span struct {
	first  int // its position in the delay line
	time   int // samples from the knot to its start
	length int
}

// outputs has a row of samples for each antenna that receives.
type outputs []complex64

// outputStride is the length of a row. A power of two would make the CPU take the
// loads from one row for dependent on the stores to the last.
const outputStride = longestSpan + group

func (o outputs) count() int            { return len(o) / outputStride }
func (o outputs) row(i int) []complex64 { return o[i*outputStride:][:outputStride] }

// newPathSum takes the form that has less to multiply. The cost of the merged one does
// not grow with the number of paths, which suits those that lie close together. That of
// the separate one hardly grows with the number of outputs.
func newPathSum(taps []tap, inputs, outputs int) *pathSum {
	const complexTap, movingGain = 2, 3 // the cost of each, in real taps
	profile := powerByDelay(taps)
	mergedCost := complexTap * len(profile) * outputs
	separateCost := 0
	for _, t := range taps {
		separateCost += len(t.taps) + movingGain*outputs
	}

	s := &pathSum{knot: noKnot, outputs: dsp.Aligned(outputs * outputStride)}
	if mergedCost <= separateCost && len(profile) <= longestResponse {
		s.form = newMerged(taps, profile, inputs*outputs)
	} else {
		s.form = newSeparate(taps, inputs*outputs)
	}
	return s
}

// forget drops the gains in hand, once the clock has changed. s may be nil.
func (s *pathSum) forget() {
	if s != nil {
		s.knot = noKnot
	}
}

func (s *pathSum) moveTo(knot int64, c *clock) {
	if knot != s.knot {
		s.knot = knot
		s.form.moveTo(knot, c)
	}
}

// mix sets the outputs for the last n inputs of a line, the first of which is offset
// samples after the knot. The rows start where that sample's group does, and the
// groups must fit in longestSpan.
func (s *pathSum) mix(line *delayLine, offset, n int) {
	early := offset % group
	whole := span{first: -n - early, time: offset - early, length: wholeGroups(early + n)}
	for output := range s.outputs.count() {
		clear(s.outputs.row(output)[:whole.length])
	}
	for input := range line.antennas {
		s.form.add(s.outputs, line, input, whole)
	}
}
