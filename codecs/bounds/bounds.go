// Package bounds gives the limits on the block error rate of any code of k bits
// in n real symbols of equal energy, over Gaussian noise. No code does better
// than [Metaconverse], some code does at least as well as [RCU], and [Normal] is
// a quick estimate of the best code's rate. [Impulsive] is the metaconverse in
// impulsive noise.
//
// snr is linear, and for one real symbol: the symbol's power over the variance
// of its noise.
//
// The bounds are from Polyanskiy, Poor and Verdú, "Channel coding rate in the
// finite blocklength regime", IEEE Trans. Inf. Theory 56(5), 2010.
package bounds

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/iqloop/iqloop/codecs/modulation"
)

// Normal returns the normal approximation Q((nC - k + log2(n)/2) / sqrt(nV)),
// where C is the channel's capacity and V its dispersion.
func Normal(k, n int, snr float64) float64 {
	length := float64(n)
	capacity := math.Log2(1+snr) / 2
	dispersion := snr * (snr + 2) / (2 * (snr + 1) * (snr + 1)) * math.Log2E * math.Log2E
	spareBits := length*capacity - float64(k) + math.Log2(length)/2
	return modulation.Q(spareBits / math.Sqrt(length*dispersion))
}

// The integrals of RCU run so many standard deviations from the mean, where the
// density is negligible, and use so many Gauss-Legendre points.
const (
	reach        = 9
	reachInwards = 8 // the length of the noise has a lighter tail below its mean
	pointsAlong  = 240
	pointsAcross = 160
)

// RCU returns the random-coding union bound for words drawn evenly from the
// sphere: some code does at least this well. It returns NaN if n is below 2 or
// snr is negative.
//
// The noise has one part z along the word that was sent, and n-1 parts across
// it, of length r together. These fix the angle between the received vector and
// the word. A rival word wins if it lies within that angle of the received
// vector, and the chance of that is the share of the sphere that such a cap
// covers. The bound is the mean over z and r of min(1, rivals x share).
func RCU(k, n int, snr float64) float64 {
	if n < 2 || !(snr >= 0) {
		return math.NaN()
	}
	rivals := math.Exp2(float64(k)) - 1
	amplitude := math.Sqrt(float64(n) * snr)
	across := distuv.Chi{K: float64(n - 1)}

	overAcross := func(r float64) float64 {
		overAlong := func(z float64) float64 {
			return distuv.UnitNormal.Prob(z) * min(1, rivals*capShare(n, amplitude+z, r))
		}
		return across.Prob(r) * quad.Fixed(overAlong, -reach, reach, pointsAlong, nil, 0)
	}
	centre := math.Sqrt(float64(n - 1))
	return quad.Fixed(overAcross, max(0, centre-reachInwards), centre+reach, pointsAcross, nil, 0)
}

// capShare returns the share of a sphere in n dimensions that is nearer to an
// axis, in angle, than a vector with these parts along and across that axis.
func capShare(n int, along, across float64) float64 {
	sineSquared := across * across / (across*across + along*along)
	share := mathext.RegIncBeta(float64(n-1)/2, 0.5, sineSquared) / 2
	if along < 0 {
		return 1 - share
	}
	return share
}

// Metaconverse returns the bound that no code can beat. It returns NaN unless n
// and snr are positive.
//
// A decoder is also a test that tells the channel's output from Gaussian noise
// of the same power, for such noise decodes to the right word only once in 2^k
// times. So no decoder errs less than the best test with that rate of false
// alarms. The best test accepts a ball round the word scaled by (1+snr)/snr.
// Bisection finds the size of that ball, and the bound is the chance that the
// channel's output falls outside it.
func Metaconverse(k, n int, snr float64) float64 {
	if n < 1 || !(snr > 0) {
		return math.NaN()
	}
	const halvings = 100 // more than float64 can resolve
	length := float64(n)
	falseAlarms := math.Exp2(-float64(k))

	// These enclose the ball's squared radius, over the output's power.
	low, high := 0.0, 100*length*(1+1/snr)
	for range halvings {
		middle := (low + high) / 2
		inside := noncentral(length, length*(1+1/snr), middle, mathext.GammaIncReg)
		if inside < falseAlarms {
			low = middle
		} else {
			high = middle
		}
	}
	return noncentral(length, length/snr, (1+snr)*high, mathext.GammaIncRegComp)
}

// noncentral returns one tail of the noncentral chi-squared distribution at x,
// as a Poisson mixture of central ones. tail is the lower or the upper
// regularised incomplete gamma function.
func noncentral(freedom, shift, x float64, tail func(a, x float64) float64) float64 {
	weights := distuv.Poisson{Lambda: shift / 2}
	terms := shift/2 + 12*math.Sqrt(shift) + 40 // far enough beyond the mean that the weights are negligible

	var p float64
	for j := 0.0; j < terms; j++ {
		p += weights.Prob(j) * tail(freedom/2+j, x/2)
	}
	return p
}
