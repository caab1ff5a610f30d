package fading

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// holdLoss bounds the power of the error of holding weights for a group: -70 dB.
const holdLoss = 1e-7

// merged is the form of a pathSum that adds up the paths' filters, times their gains,
// into one impulse response at each knot. The samples then pass through that alone.
type merged struct {
	taps   []tap
	terms  terms     // one for each delay that a path reads
	oldest int       // the greatest of those delays
	powers []float64 // the mean power of each term
	shares *table    // a row for each path, with what a gain of 1 adds to each term

	gains     weights   // of the paths, for the pair of antennas in hand
	responses []weights // of the terms, for each pair
	fastest   float64   // the Doppler shift for which terms.sloped was chosen
}

// newMerged takes the paths, and what powerByDelay returns for them.
func newMerged(taps []tap, profile map[int]float64, pairs int) *merged {
	delays := inPairs(profile)
	m := &merged{
		taps:   taps,
		oldest: slices.Max(delays),
		shares: newTable(len(taps), wholeGroups(len(delays))),
		gains:  newWeights(len(taps)),
	}
	for range pairs {
		m.responses = append(m.responses, newWeights(len(delays)))
	}

	var offsets []int
	for k, delay := range delays {
		offsets = append(offsets, m.oldest-delay)
		m.powers = append(m.powers, profile[delay])
		for i, t := range taps {
			if j := delay - t.back; j >= 0 && j < len(t.taps) {
				m.shares.row(i)[k] = t.taps[j]
			}
		}
	}
	m.terms = newTerms(offsets)
	return m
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

func (m *merged) moveTo(knot int64, c *clock) {
	if c.fastest != m.fastest {
		m.fastest = c.fastest
		m.terms.sloped = slopedTerms(m.powers, c.fastest)
	}
	for pair, response := range m.responses {
		for i := range m.taps {
			m.gains.start[i], m.gains.slope[i] = m.taps[i].gain.line(pair, knot, c)
		}
		clear(response.start)
		clear(response.slope)
		m.shares.addRows(response.start, m.gains.start)
		m.shares.addRows(response.slope, m.gains.slope)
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

func (m *merged) add(dst outputs, line *delayLine, input int, s span) {
	src := line.window(input, s.first-m.oldest, s.first+s.length)
	for output := range dst.count() {
		m.terms.slide(dst.row(output)[:s.length], src, m.responses[input*dst.count()+output], s.time)
	}
}
