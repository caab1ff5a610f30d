package sim

import (
	"math"

	"github.com/iqloop/iqloop/stages/param"
)

// The directions in which a link has noise.
const (
	forward = iota
	backward
	directions
)

// inflation is one way to raise the noise: a factor on its amplitude in each direction.
type inflation struct {
	factor [directions]float32
	// For noise whose energy in each direction is e, in units of the true variance, the
	// logarithm of the inflated density over the true one is slope . e - offset.
	slope  [directions]float64
	offset float64
}

// newInflation returns the inflation of so many real noise values in each direction.
func newInflation(factors, values [directions]float64) inflation {
	var made inflation
	for way, wanted := range factors {
		made.factor[way] = float32(wanted)
		factor := float64(made.factor[way])
		made.slope[way] = (1 - 1/(factor*factor)) / 2
		made.offset += values[way] * math.Log(factor)
	}
	return made
}

// mixture is the distribution from which importance sampling draws a block's noise.
//
// A share of the blocks keep the true noise. Each of the others has one of the inflations,
// on one of its parts. A part is what can fail by itself, such as a chunk of a long
// message: raising the noise of the others would only spread the weights.
//
// A block's weight is the true density of its noise over that of the whole mixture,
// whichever way it was drawn. So no weight passes 1 / trueShare, and a badly chosen
// inflation costs time but cannot make the estimate much noisier than a plain count.
// This is Hesterberg's defensive mixture.
type mixture struct {
	trueShare  float64
	parts      int
	inflations []inflation
}

// newMixture follows a config's importance section. A part has so many real noise values in each direction.
func newMixture(v param.Values, parts int, values [directions]float64) mixture {
	m := mixture{trueShare: v.Float("true_share"), parts: parts}
	if !v.Has("inflation") && !v.Has("feedback_inflation") {
		m.inflations = ladder(values)
		return m
	}
	factors := [directions]float64{max(1, v.Float("inflation")), max(1, v.Float("feedback_inflation"))}
	m.inflations = []inflation{newInflation(factors, values)}
	return m
}

// ladder returns inflations that between them suit any error rate down to about 1e-15.
//
// The energy of n Gaussian values passes its mean by 2 sqrt(n x) + 2x with a probability
// of at most exp(-x). Each rung makes that excess the usual one, for its own x. It does
// so in several ways, since a code may fail mostly by either direction's noise.
func ladder(values [directions]float64) []inflation {
	feedbackShares := []float64{0.1, 0.5, 0.9} // of the excess
	switch {
	case values[backward] == 0:
		feedbackShares = []float64{0}
	case values[forward] == 0:
		feedbackShares = []float64{1}
	}

	var rungs []inflation
	for _, rarity := range []float64{2, 5, 10, 20} {
		excess := 2*math.Sqrt((values[forward]+values[backward])*rarity) + 2*rarity
		for _, share := range feedbackShares {
			factors := [directions]float64{
				forward:  math.Sqrt(1 + (1-share)*excess/max(1, values[forward])),
				backward: math.Sqrt(1 + share*excess/max(1, values[backward])),
			}
			rungs = append(rungs, newInflation(factors, values))
		}
	}
	return rungs
}

// noPart stands for the part that is inflated in a block with the true noise.
const noPart = -1

// choose turns a uniform number from 0 to below 1 into a part and the factors on its noise.
func (m *mixture) choose(uniform float64) (part int, factor [directions]float32) {
	if uniform < m.trueShare {
		return noPart, factor
	}
	ways := m.parts * len(m.inflations)
	way := min(ways-1, int((uniform-m.trueShare)/(1-m.trueShare)*float64(ways)))
	return way % m.parts, m.inflations[way/m.parts].factor
}

// weight returns that of a block whose parts had noise of these energies, in units of the true variance.
func (m *mixture) weight(energies [][directions]float64) float64 {
	const negligible = -25 // the logarithm of a ratio that is lost beside trueShare
	ratios := 0.0
	for _, energy := range energies {
		for i := range m.inflations {
			f := &m.inflations[i]
			logRatio := f.slope[forward]*energy[forward] + f.slope[backward]*energy[backward] - f.offset
			if logRatio > negligible {
				ratios += math.Exp(logRatio)
			}
		}
	}
	return 1 / (m.trueShare + (1-m.trueShare)*ratios/float64(m.parts*len(m.inflations)))
}
