package expansion

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// Code expands each block, quantises it, and sends the bits in BPSK on I and Q.
type Code struct {
	*Frame
	Quantizer
	// Decoder is hard, syndrome, forward, bcjr or best.
	Decoder string
	// Lookahead is how many later blocks a decoder is given after its own.
	Lookahead int
}

// Sizes returns the samples of the signal in a block, and those that are sent.
func (c *Code) Sizes() (k, samples int) { return c.K, (c.N*c.Bits + 1) / 2 }

// NewEncoder returns an encoder of blocks, for one goroutine.
func (c *Code) NewEncoder(s Statistics) dsp.WindowFunc {
	u := make([]float64, c.K)
	return func(dst, x []complex64, _ int64) {
		s.standardise(u, x)
		dst[len(dst)-1] = complex(0, bpsk[0]) // stays if the bits are odd in number
		for i, g := range c.Rows {
			c.send(dst, i, c.index(dot(g, u)))
		}
	}
}

// NewDecoder returns a decoder of blocks in their order, for a noise power.
func (c *Code) NewDecoder(s Statistics, noise float64) dsp.WindowFunc {
	var decode func(u []float64, x []complex64)
	u := make([]float64, c.K)
	return func(dst, x []complex64, _ int64) {
		if decode == nil { // only the role that decodes pays for the models
			decode = c.decoder(s.Correlation, noise)
		}
		decode(u, x)
		s.restore(dst, u)
	}
}

func (c *Code) decoder(correlation, noise float64) func(u []float64, x []complex64) {
	solver, values, weights := c.newSolver(), make([]float64, c.N), make([]float64, c.N)
	if c.Decoder == "hard" || c.Decoder == "syndrome" {
		locator := c.newLocator()
		return func(u []float64, x []complex64) {
			for i := range values {
				values[i], weights[i] = c.hard(x, i), 1
			}
			if c.Decoder == "syndrome" {
				locator.erase(weights, values)
			}
			solver.solve(u, values, weights)
		}
	}
	m := newMarkov(c.Frame, c.Quantizer, correlation)
	r := c.newRecursion(m, noise)
	if c.Decoder == "best" {
		return newPropagation(r, correlation).decode
	}
	model := c.fitVariance(m, correlation, noise)
	return func(u []float64, x []complex64) {
		r.run(x)
		for i := range values {
			level, p := r.likeliest(i)
			values[i], weights[i] = level, 1/model.at(p)
		}
		solver.solve(u, values, weights)
	}
}

// locator decodes the real BCH code from hard bits. It takes the error that
// explains most of the syndrome, until what is left could be quantisation noise.
type locator struct {
	*Code
	parity, work []float64 // N by N: the projection away from the code
	syndrome     []float64
}

func (c *Code) newLocator() *locator {
	l := &locator{Code: c, work: make([]float64, c.N*c.N), syndrome: make([]float64, c.N)}
	for i, g := range c.Rows {
		for _, h := range c.Rows {
			l.parity = append(l.parity, -dot(g, h)*float64(c.K)/float64(c.N))
		}
		l.parity[i*c.N+i]++
	}
	return l
}

// erase takes the weight off the values that it finds wrong.
func (l *locator) erase(weights, values []float64) {
	copy(l.work, l.parity)
	row := func(i int) []float64 { return l.work[i*l.N:][:l.N] }
	for i := range l.syndrome {
		l.syndrome[i] = dot(row(i), values)
	}
	for free := float64(l.N - l.K); 2*free > float64(l.N-l.K) && dot(l.syndrome, l.syndrome) > l.variance()*(free+4*math.Sqrt(2*free)); free-- {
		worst, most := -1, 0.0
		for i, s := range l.syndrome {
			if own := row(i)[i]; own > 1e-6 && s*s/own > most {
				worst, most = i, s*s/own
			}
		}
		if worst < 0 {
			return
		}
		addScaled(l.syndrome, row(worst), -l.syndrome[worst]/row(worst)[worst])
		for i := range l.N {
			if i != worst {
				addScaled(row(i), row(worst), -row(i)[worst]/row(worst)[worst])
			}
		}
		clear(row(worst))
		weights[worst] = 1e-6
	}
}
