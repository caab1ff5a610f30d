// Package bounds gives the limits on the block error rate of any code of k bits
// in n real symbols of equal energy, over Gaussian noise. snr is linear, for one
// real symbol.
package bounds

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/iqloop/iqloop/codecs/modulation"
)

// Normal returns the normal approximation, with its term of log2(n)/2.
func Normal(k, n int, snr float64) float64 {
	length := float64(n)
	capacity, dispersion := math.Log2(1+snr)/2, snr*(snr+2)/(2*(snr+1)*(snr+1))*math.Log2E*math.Log2E
	return modulation.Q((length*capacity - float64(k) + math.Log2(length)/2) / math.Sqrt(length*dispersion))
}

// RCU returns the random-coding union bound for words drawn evenly from the
// sphere: some code does at least this well. It needs n of at least 2.
func RCU(k, n int, snr float64) float64 {
	// The noise has one part along the word and n-1 across it. Another word wins
	// if it lies within the received vector's angle from the word sent.
	across, others := distuv.Chi{K: float64(n - 1)}, math.Exp2(float64(k))-1
	amplitude, centre := math.Sqrt(float64(n)*snr), math.Sqrt(float64(n-1))
	return quad.Fixed(func(r float64) float64 {
		return across.Prob(r) * quad.Fixed(func(z float64) float64 {
			along := amplitude + z
			share := mathext.RegIncBeta(float64(n-1)/2, 0.5, r*r/(r*r+along*along)) / 2
			if along < 0 {
				share = 1 - share
			}
			return distuv.UnitNormal.Prob(z) * min(1, others*share)
		}, -9, 9, 240, nil, 0)
	}, max(0, centre-8), centre+9, 160, nil, 0)
}

// Metaconverse returns the bound that no code can beat, from the test between
// the channel's output and Gaussian noise of the same power.
func Metaconverse(k, n int, snr float64) float64 {
	// The test accepts a ball round the word, scaled up by (1+snr)/snr. Its
	// radius is set so that pure noise lands in it once in 2^k times.
	length := float64(n)
	low, high := 0.0, 100*length*(1+1/snr)
	for range 100 {
		if middle := (low + high) / 2; noncentral(length, length*(1+1/snr), middle, mathext.GammaIncReg) < math.Exp2(-float64(k)) {
			low = middle
		} else {
			high = middle
		}
	}
	return noncentral(length, length/snr, (1+snr)*high, mathext.GammaIncRegComp)
}

// noncentral returns one tail of the noncentral chi-squared distribution at x,
// as a Poisson mixture of central ones.
func noncentral(freedom, shift, x float64, tail func(a, x float64) float64) (p float64) {
	weights := distuv.Poisson{Lambda: shift / 2}
	for j := 0.0; j < shift/2+12*math.Sqrt(shift)+40; j++ {
		p += weights.Prob(j) * tail(freedom/2+j, x/2)
	}
	return p
}
