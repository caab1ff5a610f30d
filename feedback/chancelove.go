package feedback

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// NewChanceLove designs the linear code of Chance and Love for noisy feedback.
// Without delay it has a closed form; with delay it is optimised numerically.
func NewChanceLove(bits, rounds int, c Channel) (*Linear, error) {
	if err := checkDesign(bits, rounds, c); err != nil {
		return nil, err
	}
	l := newLinear(bits, rounds, c.Delay)
	switch {
	case c.Delay >= rounds-1: // no feedback comes in time, so repeat
		floats.AddConst(1, l.q)
		l.aim(0)
	case c.Delay > 0:
		l.optimise(c)
	default:
		l.closedForm(c)
	}
	return l, nil
}

// aim sends the message along q with what power the noise cancellation leaves,
// and scales q so that the estimate is unbiased.
func (l *Linear) aim(cancellationShare float64) {
	amplitude := math.Sqrt((1 - cancellationShare) * float64(len(l.q)))
	floats.Scale(1/floats.Norm(l.q, 2), l.q)
	floats.ScaleTo(l.g, amplitude, l.q)
	floats.Scale(1/amplitude, l.q)
}

func (l *Linear) closedForm(c Channel) {
	n, s := float64(len(l.q)), c.FeedbackNoise/c.Noise
	share := bestShare(n, c)
	b := decay(n, share, c)
	for i := range l.q {
		l.q[i] = math.Pow(b, float64(i))
		for j := range i {
			l.f[i][j] = -(1 - b*b) / (1 + s) * math.Pow(b, float64(i-j-2))
		}
	}
	l.aim(share)
}

// decay returns the factor by which the message's amplitude falls each round,
// when a share of the power cancels noise.
func decay(n, share float64, c Channel) float64 {
	spent := (1 + c.FeedbackNoise/c.Noise) * n * share / c.Noise
	return bisect(0, 1, func(b float64) bool { return math.Pow(b, 2*n)-(n+spent)*b*b+n-1 > 0 })
}

// bestShare finds the share with the highest effective SNR, by ternary search.
func bestShare(n float64, c Channel) float64 {
	logSNR := func(share float64) float64 {
		left := (2*n - 2) * math.Log(decay(n, share, c))
		if s := c.FeedbackNoise / c.Noise; s > 0 {
			left = math.Log(s + math.Exp(left))
		}
		return math.Log(1-share) - left
	}
	low, high := 0.0, 1.0
	for range 50 {
		if third := (high - low) / 3; logSNR(low+third) < logSNR(high-third) {
			low += third
		} else {
			high -= third
		}
	}
	return (low + high) / 2
}

// bisect returns the point between low and high where below turns false.
func bisect(low, high float64, below func(float64) bool) float64 {
	for range 60 {
		if middle := (low + high) / 2; below(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
