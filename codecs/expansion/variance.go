package expansion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/iqloop/iqloop/dsp"
)

const (
	bins, degree = 20, 8 // as in the paper
	fitValues    = 1 << 16
)

// varianceModel gives the squared error of a decided level from its probability.
type varianceModel struct {
	coefficients []float64
	low, high    float64 // the probabilities that were seen
	least        float64
}

func (m varianceModel) at(probability float64) float64 {
	p, sum := 2*min(max(probability, m.low), m.high)-1, 0.0
	for _, c := range m.coefficients {
		sum = sum*p + c
	}
	return max(sum, m.least)
}

// fitVariance runs the recursion on a simulated signal, with a stream of its own.
func (c *Code) fitVariance(m *markov, correlation, noise float64) varianceModel {
	_, samples := c.Sizes()
	blocks, random := fitValues/c.N>>max(0, c.Bits-6), dsp.NewRandom(0, "expansion/fit")
	draws, x := make([]complex64, blocks*c.K), make([]complex64, (blocks+c.Lookahead)*samples)
	random.AddGaussian(draws, 0, 2)
	u, values, state := make([]float64, c.K), make([]float64, blocks*c.N), 0.0
	for b := range blocks {
		for i := range u {
			state = correlation*state + math.Sqrt(1-correlation*correlation)*float64(real(draws[b*c.K+i]))
			u[i] = state
		}
		for i, g := range c.Rows {
			values[b*c.N+i] = dot(g, u)
			c.send(x[b*samples:], i, c.index(values[b*c.N+i]))
		}
	}
	random.AddGaussian(x, 1<<30, noise)
	var tallies [bins]struct{ count, probability, squares float64 }
	for b, r := 0, c.newRecursion(m, noise); b < blocks; b++ {
		r.run(x[b*samples:])
		for i, value := range values[b*c.N:][:c.N] {
			level, p := r.likeliest(i)
			t := &tallies[min(int(p*bins), bins-1)]
			t.count, t.probability, t.squares = t.count+1, t.probability+p, t.squares+(level-value)*(level-value)
		}
	}
	var ps, variances []float64
	for _, t := range tallies {
		if t.count >= 30 {
			ps, variances = append(ps, t.probability/t.count), append(variances, t.squares/t.count)
		}
	}
	terms := min(degree+1, (len(ps)+1)/2)
	powers := mat.NewDense(len(ps), terms, nil)
	powers.Apply(func(i, j int, _ float64) float64 { return math.Pow(2*ps[i]-1, float64(terms-1-j)) }, powers)
	var fit mat.VecDense
	_ = fit.SolveVec(powers, mat.NewVecDense(len(variances), variances)) // the bins are distinct, and twice as many as the terms
	return varianceModel{fit.RawVector().Data, ps[0], ps[len(ps)-1], slices.Min(variances)}
}
