package expansion

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/dsp"
)

// surprise is the least probability of a transition, for signals that are not
// what the model says.
const surprise = 1e-6

// covariance returns that of two values of the expansion, the second so many blocks later.
func (f *Frame) covariance(i, j, blocks int, correlation float64) (sum float64) {
	for a, g := range f.Rows[i] {
		for b, h := range f.Rows[j] {
			sum += g * h * math.Pow(correlation, math.Abs(float64(b+blocks*f.K-a)))
		}
	}
	return sum
}

// markov is the first-order model of the indices.
type markov struct {
	prior          []float32
	onward, inward mixer // P(to | from), as [from][to] and as [to][from]
}

// newMarkov averages the joint law of neighbouring indices over a block.
func newMarkov(f *Frame, q Quantizer, correlation float64) *markov {
	const fine = 4 // points in a cell
	size := 1 << q.Bits
	joint := make([]float64, size*size)
	for i := range f.N {
		j := (i + 1) % f.N
		variance, both := max(f.covariance(i, i, 0, correlation), 1e-9), f.covariance(i, j, (i+1)/f.N, correlation)
		rest := math.Sqrt(max(f.covariance(j, j, 0, correlation)-both*both/variance, 1e-9))
		for point := range size * fine {
			y := (float64(point)+0.5)*q.step()/fine - q.Range
			weight, above := math.Exp(-y*y/(2*variance))/math.Sqrt(variance)+1e-30, 1.0
			for to := range size {
				beyond := 0.0
				if to < size-1 {
					beyond = modulation.Q((q.level(to) + q.step()/2 - y*both/variance) / rest)
				}
				joint[point/fine*size+to], above = joint[point/fine*size+to]+weight*(above-beyond), beyond
			}
		}
	}
	m := &markov{prior: make([]float32, size), onward: newMixer(size, size), inward: newMixer(size, size)}
	for from := range size {
		var total float64
		for _, p := range joint[from*size:][:size] {
			total += p
		}
		for to, p := range joint[from*size:][:size] {
			m.onward.table[from*size+to], m.inward.table[to*size+from] = float32(p/total+surprise), float32(p/total+surprise)
		}
		m.prior[from] = float32(total)
	}
	normalise(m.prior)
	return m
}

func rows(count, size int) (all [][]float32) {
	for range count {
		all = append(all, make([]float32, size))
	}
	return all
}

func normalise(p []float32) {
	var total float32
	for _, v := range p {
		total += v
	}
	dsp.Scale(p, p, 1/total)
}

// times multiplies p by other, and makes it sum to 1.
func times(p, other []float32) {
	scale := float32(1 / dsp.Dot(p, other))
	for i, v := range other[:len(p)] {
		p[i] *= v * scale
	}
}

// recursion is the BCJR algorithm on indices, a block at a time.
type recursion struct {
	*Code
	*markov
	noise                float64
	likely, posterior    [][]float32
	last, beta, weighted []float32
}

func (c *Code) newRecursion(m *markov, noise float64) *recursion {
	size := len(m.prior)
	r := &recursion{Code: c, markov: m, noise: noise, likely: rows((c.Lookahead+1)*c.N, size), posterior: rows(c.N, size)}
	r.last, r.beta, r.weighted = append(r.last, m.prior...), make([]float32, size), make([]float32, size)
	return r
}

// run leaves the posterior of each index of the first block of x.
func (r *recursion) run(x []complex64) {
	_, samples := r.Sizes()
	for i, likely := range r.likely {
		r.likelihoods(likely, x[i/r.N*samples:], i%r.N, r.noise)
	}
	for i, p := range r.posterior {
		r.onward.mix(p, r.last, 10*surprise)
		times(p, r.likely[i])
		copy(r.last, p)
	}
	if r.Decoder == "forward" {
		return
	}
	for i := range r.beta {
		r.beta[i] = 1
	}
	for i := len(r.likely) - 1; i > 0; i-- {
		copy(r.weighted, r.beta)
		times(r.weighted, r.likely[i])
		if r.inward.mix(r.beta, r.weighted, 10*surprise); i <= r.N {
			times(r.posterior[i-1], r.beta)
		}
	}
}

// likeliest returns the level of the likeliest index at a place, and its probability.
func (r *recursion) likeliest(place int) (level, probability float64) {
	_, most := dsp.Extremes(r.posterior[place])
	return r.level(max(0, slices.Index(r.posterior[place], most))), float64(most)
}
