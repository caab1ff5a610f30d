package fading

import (
	"cmp"
	"maps"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// response turns the gains of the paths into the taps of one impulse response.
type response struct {
	oldest int     // the greatest delay of a tap
	shares *table  // a row for each path, with what a gain of 1 adds to each tap
	gains  weights // of the paths, for the caller to set
}

// newResponse returns the response of these paths. Its taps are in the order of delays,
// which must have every delay that a path reads.
func newResponse(taps []tap, delays []int) *response {
	r := &response{
		oldest: slices.Max(delays),
		shares: newTable(len(taps), wholeGroups(len(delays))),
		gains:  newWeights(len(taps)),
	}
	for i, t := range taps {
		for k, delay := range delays {
			if j := delay - t.back; j >= 0 && j < len(t.taps) {
				r.shares.row(i)[k] = t.taps[j]
			}
		}
	}
	return r
}

// sumInto sets the lines of the taps from those of the gains.
func (r *response) sumInto(taps weights) {
	clear(taps.start)
	clear(taps.slope)
	r.shares.addRows(taps.start, r.gains.start)
	r.shares.addRows(taps.slope, r.gains.slope)
}

// powerByDelay returns the mean power of the impulse response at each delay that a path reads.
func powerByDelay(taps []tap) map[int]float64 {
	profile := map[int]float64{}
	for _, t := range taps {
		for j, tap := range t.taps {
			profile[t.back+j] += t.gain.power * float64(dsp.Power(tap))
		}
	}
	return profile
}

// inPairs returns the delays of a profile in the order that suits terms: the pairs, and
// then those without a partner, each with the strongest first.
func inPairs(profile map[int]float64) []int {
	var older, singles []int // the former has the first delay of each pair
	waiting := map[int]bool{}
	for _, delay := range slices.Sorted(maps.Keys(profile)) {
		_, hasOlder := profile[delay+pairDistance]
		switch {
		case waiting[delay]:
			older = append(older, delay)
		case hasOlder:
			waiting[delay+pairDistance] = true
		default:
			singles = append(singles, delay)
		}
	}

	pairPower := func(delay int) float64 { return profile[delay] + profile[delay-pairDistance] }
	slices.SortStableFunc(older, func(a, b int) int { return cmp.Compare(pairPower(b), pairPower(a)) })
	slices.SortStableFunc(singles, func(a, b int) int { return cmp.Compare(profile[b], profile[a]) })
	var delays []int
	for _, delay := range older {
		delays = append(delays, delay, delay-pairDistance)
	}
	return append(delays, singles...)
}
