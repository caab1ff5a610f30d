package fading

import "github.com/iqloop/iqloop/dsp"

// response turns the gains of the paths into the taps of one impulse response.
//
// That is itself a sum of terms: each path has a row with its share of every tap, and
// the weight of the row is the path's gain.
type response struct {
	oldest int // the greatest delay of a tap

	rows  []complex64
	paths terms
	gains weights     // of the paths, for the caller to set
	level []complex64 // zeros, as the slopes of weights that stand still
}

// newResponse returns the response of these paths. Its taps are in the order of delays,
// which must have every delay that a path reads.
func newResponse(taps []tap, delays []int, oldest int) *response {
	length := wholeGroups(len(delays))
	r := &response{
		oldest: oldest,
		rows:   dsp.Aligned(len(taps) * length),
		gains:  newWeights(len(taps)),
		level:  dsp.Aligned(wholeGroups(len(taps))),
	}

	var offsets []int
	for i, t := range taps {
		offsets = append(offsets, i*length)
		for k, delay := range delays {
			if j := delay - t.back; j >= 0 && j < len(t.taps) {
				r.rows[i*length+k] = t.taps[j]
			}
		}
	}
	r.paths = newTerms(offsets)
	return r
}

// sumInto sets the lines of the taps from those of the gains.
func (r *response) sumInto(taps weights) {
	clear(taps.start)
	clear(taps.slope)
	r.paths.slide(taps.start, r.rows, weights{start: r.gains.start, slope: r.level}, 0)
	r.paths.slide(taps.slope, r.rows, weights{start: r.gains.slope, slope: r.level}, 0)
}
