package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	// fewEffectiveErrors is the least on which the spread of the weights can be judged from the weights seen.
	fewEffectiveErrors = 20
	// dominantShare is the share of an estimate that one block may make up unremarked.
	dominantShare = 0.15
)

// Weighted is what importance sampling counts. A draw is one block, or the two blocks
// of a real block code that share their samples. Its weight is how much likelier its
// noise is on the true link than it was in the simulation.
type Weighted struct {
	Draws  int64   `json:"draws"`
	Weight float64 `json:"weight"` // the sum over the draws

	// These are about each draw's weight times its wrong blocks: the sum, the sum of
	// the squares, and the largest.
	Errors  float64 `json:"errors"`
	Squares float64 `json:"squares"`
	Largest float64 `json:"largest"`

	BitErrors float64 `json:"bit_errors"` // the weighted sum

	Sent     WeightedPower `json:"sent"`
	Returned WeightedPower `json:"returned"` // by RX, in a closed loop
}

// WeightedPower measures a signal as it would be with the true noise.
type WeightedPower struct {
	Sum  float64 `json:"sum"`  // of each draw's weight times its mean power
	Peak float32 `json:"peak"` // of I or Q, over the draws that had the true noise
}

// Add merges the counts of another stretch.
func (w *Weighted) Add(other Weighted) {
	w.Draws += other.Draws
	w.Weight += other.Weight
	w.Errors += other.Errors
	w.Squares += other.Squares
	w.Largest = max(w.Largest, other.Largest)
	w.BitErrors += other.BitErrors
	w.Sent.add(other.Sent)
	w.Returned.add(other.Returned)
}

func (p *WeightedPower) add(other WeightedPower) {
	p.Sum += other.Sum
	p.Peak = max(p.Peak, other.Peak)
}

// EffectiveErrors returns how many errors a plain count needs to be as precise.
func (w Weighted) EffectiveErrors() float64 {
	if w.Squares == 0 {
		return 0
	}
	return w.Errors * w.Errors / w.Squares
}

// power returns a measurement in the form of a plain one, of a single sample.
func (w Weighted) power(p WeightedPower) Power {
	if w.Weight == 0 {
		return Power{}
	}
	return Power{Samples: 1, Energy: p.Sum / w.Weight, Peak: p.Peak}
}

// interval returns the 95% interval of Errors. It is the gamma interval of Fay and Feuer
// for a weighted sum of rare events, which with equal weights is the exact one of a
// Poisson count. Its upper end allows for one more error of a large weight.
//
// The weights have a long tail, so that is a multiple of the largest weight seen. A few
// errors say little of the tail, so then it is the largest that there can be.
func (w Weighted) interval(mostWeight float64) [2]float64 {
	const (
		tail   = 0.025
		margin = 3 // with 1, the upper end falls short of Chance-Love's true rate in 5% of runs
	)
	unseen := min(margin*w.Largest, mostWeight)
	if w.EffectiveErrors() < fewEffectiveErrors {
		unseen = mostWeight
	}
	return [2]float64{
		gammaQuantile(w.Errors, w.Squares, tail),
		gammaQuantile(w.Errors+unseen, w.Squares+unseen*unseen, 1-tail),
	}
}

// gammaQuantile returns a quantile of the gamma distribution with this mean and variance.
func gammaQuantile(mean, variance, probability float64) float64 {
	const largeShape = 1e4 // beyond this the cube root of the variable is Gaussian, and the exact inverse slow
	if variance == 0 {
		return 0
	}
	shape := mean * mean / variance
	if shape > largeShape {
		root := 1 - 1/(9*shape) + mathext.NormalQuantile(probability)/math.Sqrt(9*shape)
		return mean * root * root * root
	}
	return mean / shape * mathext.GammaIncRegInv(shape, probability)
}

// Importance is there when the error rates come from importance sampling.
type Importance struct {
	// EffectiveErrors is how many errors a plain count needs to be as precise.
	EffectiveErrors float64 `json:"effective_errors"`
	// LargestShare is the share of the block error rate that rests on one draw.
	LargestShare float64 `json:"largest_share"`
	// InflatedErrors counts the wrong blocks in the inflated noise. It gives no rate.
	InflatedErrors int64 `json:"inflated_errors"`
	// MeanWeight tends to 1.
	MeanWeight float64 `json:"mean_weight"`
}

// weigh replaces the error rates of the inflated noise with those of the true noise.
func (r *Report) weigh(w Weighted, mostWeight float64) {
	rates := r.ErrorRates
	r.Importance = &Importance{
		EffectiveErrors: w.EffectiveErrors(),
		InflatedErrors:  rates.BlockErrors,
		MeanWeight:      w.Weight / float64(max(w.Draws, 1)),
	}
	if w.Errors > 0 {
		r.Importance.LargestShare = w.Largest / w.Errors
	}

	blocks := float64(max(r.BlockCounts.Blocks, 1))
	ends := w.interval(mostWeight)
	rates.BlockErrors, rates.BitErrors = 0, 0
	rates.BLER = min(1, w.Errors/blocks)
	rates.BLERCI = [2]float64{min(1, ends[0]/blocks), min(1, ends[1]/blocks)}
	rates.BER = min(1, w.BitErrors/float64(max(r.BlockCounts.Bits, 1)))
}

// Doubt returns why the estimate should not be trusted yet, in a few words, or nothing.
func (i Importance) Doubt() string {
	switch {
	case i.EffectiveErrors < fewEffectiveErrors:
		return fmt.Sprintf("only %.1f effective errors", math.Floor(10*i.EffectiveErrors)/10)
	case i.LargestShare > dominantShare:
		return fmt.Sprintf("one block makes up %.0f%% of the estimate", 100*i.LargestShare)
	}
	return ""
}
