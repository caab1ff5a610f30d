package feedback

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// cancellation is the best F for a given combining vector q.
//
// Column j of F should point along the part of q that comes late enough to use
// round j's feedback, so only its length is free, and one price on power sets
// all the lengths. What remains to search is q and that price.
type cancellation struct {
	Channel
	q     []float64 // unit length
	tail  []float64 // energy of q in the rounds that can use round j
	price float64
}

// set reads a point of the search: the logarithms of q, then one that sets the price.
func (c *cancellation) set(x []float64) {
	top := floats.Max(x[:len(c.q)])
	for i := range c.q {
		c.q[i] = math.Exp(max(x[i]-top, -100))
	}
	floats.Scale(1/floats.Norm(c.q, 2), c.q)
	sum := 0.0
	for i := len(c.q) - 1; i > c.Delay; i-- {
		sum += c.q[i] * c.q[i]
		c.tail[i-1-c.Delay] = sum
	}
	// The price may fall below zero, where cancellation overshoots: stopping at
	// zero would leave a plateau for the search to get stuck on.
	last := c.q[len(c.q)-1]
	c.price = (c.Noise + c.FeedbackNoise) * last * last * math.Expm1(min(max(x[len(c.q)], -20), 200))
}

// weight returns -F[i][j] / (q[i] q[j]).
func (c *cancellation) weight(j int) float64 {
	return c.Noise / ((c.Noise+c.FeedbackNoise)*c.tail[j] + c.price)
}

// cost returns the noise variance left in q.y, and the share of power spent.
func (c *cancellation) cost() (variance, share float64) {
	for j, q := range c.q {
		if c.tail[j] == 0 {
			variance += q * q * c.Noise
			continue
		}
		w := c.weight(j)
		removed, kept := w*c.tail[j], w*(c.FeedbackNoise*c.tail[j]+c.price)/c.Noise
		variance += q * q * (kept*kept*c.Noise + removed*removed*c.FeedbackNoise)
		share += q * q * w * removed * (c.Noise + c.FeedbackNoise) / float64(len(c.q))
	}
	return variance, share
}

// loss is minus the logarithm of the effective SNR, less a constant.
func (c *cancellation) loss(x []float64) float64 {
	c.set(x)
	variance, share := c.cost()
	if share > 0.9999 {
		return 1e3 + math.Log(share)
	}
	return math.Log(variance / (1 - share))
}

func (c *cancellation) gradient(grad, x []float64) {
	const step = 1e-6
	for i, v := range x {
		x[i] = v + step
		above := c.loss(x)
		x[i] = v - step
		grad[i] = (above - c.loss(x)) / (2 * step)
		x[i] = v
	}
}

// optimise designs l for delayed feedback. It starts once from a code that
// spreads over all rounds, and once from one that uses only every (Delay+1)th.
func (l *Linear) optimise(channel Channel) {
	n, stride := len(l.q), channel.Delay+1
	c := &cancellation{Channel: channel, q: l.q, tail: make([]float64, n)}
	var best []float64
	for _, idle := range []float64{0, -3} {
		steps := float64((n + stride - 1) / stride)
		slope := math.Log(decay(steps, bestShare(steps, channel), channel))
		x := make([]float64, n+1)
		for i := range n {
			x[i] = max(slope*float64(i/stride), -40) + idle*float64(min(i%stride, 1))
		}
		x[n] = bisect(-20, 200, func(logPrice float64) bool {
			x[n] = logPrice
			c.set(x)
			_, share := c.cost()
			return share > 0.4
		})
		// A line search that fails near the optimum still returns its best point.
		result, _ := optimize.Minimize(optimize.Problem{Func: c.loss, Grad: c.gradient}, x,
			&optimize.Settings{GradientThreshold: 1e-7, MajorIterations: 500}, &optimize.BFGS{})
		if result != nil && c.loss(result.X) < c.loss(x) {
			x = result.X
		}
		if best == nil || c.loss(x) < c.loss(best)-1e-4 {
			best = x
		}
	}
	c.set(best)
	for j := range n {
		for i := j + stride; i < n; i++ {
			l.f[i][j] = -c.weight(j) * c.q[i] * c.q[j]
		}
	}
	_, share := c.cost()
	l.aim(share)
}
