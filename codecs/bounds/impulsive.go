package bounds

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
)

// MaxImpulsiveSymbols is the longest word that [Impulsive] takes.
const MaxImpulsiveSymbols = 16

const (
	mostShares  = 32   // of a word's energy, that the search deals out to its symbols
	bins        = 256  // of a distribution of shortfalls
	noisePoints = 2000 // of an integral over Gaussian noise
)

// Impulsive returns a block error rate that no code of k bits in n symbols can beat
// in a mixture of two Gaussian noises, if each word has the energy n. It returns NaN
// unless n is from 1 to MaxImpulsiveSymbols and the noise is valid.
//
// It is the metaconverse. Take any density q of the output and any threshold t, and
// let L = ln(p(y|x) / q(y)). No decoder succeeds more often than
//
//	e^t / 2^k + the largest, over all words x, of the mean of max(0, 1 - e^(t - L))
//
// Here q is the noise with more variance added to both its parts. Unlike in
// Gaussian noise, the mean depends on how a word spreads its energy. So the result
// rests on a search, which tries every way to deal out that energy in up to 32 equal
// shares. It is good to about 0.001, and so says nothing of lower rates.
func Impulsive(k, n int, noise codecs.Mixture) float64 {
	if noise.Probability == 0 {
		noise.Impulse = noise.Quiet
	}
	valid := noise.Quiet > 0 && noise.Impulse > 0 && noise.Probability >= 0 && noise.Probability <= 1
	if n < 1 || n > MaxImpulsiveSymbols || !valid {
		return math.NaN()
	}

	bound := 0.0
	for _, added := range []float64{1, 1.2, 1.5} { // each gives a bound, and the best is near the signal's power
		search := newWordSearch(n, noise, added)
		search.deal(0, search.shares, search.shares)
		for bin, success := range search.success {
			threshold := search.ceiling - float64(bin)*search.step
			bound = max(bound, 1-success-math.Exp(threshold-float64(k)*math.Ln2))
		}
	}
	return bound
}

// shortfalls is the distribution of how far L lies below its ceiling, in bins of
// one step. It leaves out what lies beyond the last bin, and so below every threshold.
type shortfalls [bins]float32

// wordSearch finds, for each threshold, the word that passes it most easily.
type wordSearch struct {
	shares        int
	ceiling, step float64       // the most that a word's L can be, and the width of a bin
	symbols       []shortfalls  // of one symbol, by the shares of energy that it has
	sums          []shortfalls  // of the present word's first 0, 1, ... n symbols
	success       [bins]float64 // the largest mean so far, by the threshold's shortfall
}

// newWordSearch prepares a search against the noise with so much variance added.
func newWordSearch(n int, noise codecs.Mixture, added float64) *wordSearch {
	output := noise
	output.Quiet += added
	output.Impulse += added
	// The ratio of two mixtures is at most the larger ratio of their parts.
	ceiling := func(energy float64) float64 {
		return (energy/added + math.Log1p(added/min(noise.Quiet, noise.Impulse))) / 2
	}

	s := &wordSearch{shares: mostShares / n * n, ceiling: float64(n) * ceiling(1), sums: make([]shortfalls, n+1)}
	s.step = s.ceiling / bins
	s.sums[0][0] = 1
	s.symbols = make([]shortfalls, s.shares+1)
	for shares := range s.symbols {
		energy := float64(n*shares) / float64(s.shares)
		overNoise(noise, func(z, chance float64) {
			ratio := math.Log(density(noise, z) / density(output, math.Sqrt(energy)+z))
			s.symbols[shares].add((ceiling(energy)-ratio)/s.step, chance)
		})
	}
	return s
}

// add shares a chance between the two bins round a place, which keeps the mean.
func (s *shortfalls) add(place, chance float64) {
	if !(place < bins-1) {
		return
	}
	bin, rest := math.Modf(max(place, 0))
	s[int(bin)] += float32(chance * (1 - rest))
	s[int(bin)+1] += float32(chance * rest)
}

// deal tries each way to give the shares that are left to the symbols from this one
// on. Their order does not matter, so none gets more than the one before it.
func (s *wordSearch) deal(symbol, left, most int) {
	remaining := len(s.sums) - 1 - symbol
	if remaining == 0 {
		s.consider(&s.sums[symbol])
		return
	}
	for shares := min(left, most); shares >= 0 && shares*remaining >= left; shares-- {
		// The symbols' shortfalls are independent, so their distributions convolve.
		sum := s.sums[symbol+1][:]
		clear(sum)
		for bin, chance := range &s.sums[symbol] {
			dsp.AddScaled(sum[bin:], s.symbols[shares][:bins-bin], chance)
		}
		s.deal(symbol+1, left-shares, shares)
	}
}

// consider takes a word's mean of max(0, 1 - e^(t - L)), for the threshold t of each bin.
func (s *wordSearch) consider(word *shortfalls) {
	decay := math.Exp(-s.step)
	var passing, faded float64 // the chance that L >= t, and the part of the mean of e^(t - L) from there
	for bin, chance := range word {
		passing += float64(chance)
		faded = decay*faded + float64(chance)
		s.success[bin] = max(s.success[bin], passing-faded)
	}
}

func density(m codecs.Mixture, z float64) float64 {
	quiet := distuv.Normal{Sigma: math.Sqrt(m.Quiet)}
	impulse := distuv.Normal{Sigma: math.Sqrt(m.Impulse)}
	return (1-m.Probability)*quiet.Prob(z) + m.Probability*impulse.Prob(z)
}

// overNoise visits values of the noise, each with the chance that it stands for.
func overNoise(m codecs.Mixture, visit func(z, chance float64)) {
	const width = 2.0 * reach / noisePoints
	for i := range noisePoints {
		unit := (float64(i)+0.5)*width - reach
		chance := width * distuv.UnitNormal.Prob(unit)
		visit(unit*math.Sqrt(m.Quiet), (1-m.Probability)*chance)
		visit(unit*math.Sqrt(m.Impulse), m.Probability*chance)
	}
}
