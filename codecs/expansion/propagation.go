package expansion

import (
	"math"
)

const (
	damping = 0.75
	caution = 2.5 // factor on the variances that it starts from

	mostSweeps = 8   // over the values, and at least three
	settled    = 0.3 // a squared change below this share of the variance ends them

	memory   = 96  // samples, over which the loudness is followed
	quietest = 0.6 // the least that the prior takes it for, or a sudden sound would be lost
)

// propagation is expectation propagation between a block's Gaussian prior and
// each value's soft bits. The prior follows from the block before and from the
// signal's recent loudness. It starts from the BCJR posteriors, since from nothing
// it often settles on a wrong block.
type propagation struct {
	*recursion
	correlation    float64
	powers         []float64 // of the correlation
	mean, moved    []float64
	covariance     []float64 // K by K
	precisions     []float64 // of each value's Gaussian stand-in
	shifts         []float64 // its precision times its mean
	loudness       float64   // what has lately been new in the signal, over its mean
	last, lastVary float64   // the last sample of the block before
}

func newPropagation(r *recursion, correlation float64) *propagation {
	p := &propagation{
		recursion: r, correlation: correlation, lastVary: 1, loudness: 1, mean: make([]float64, r.K), moved: make([]float64, r.K),
		covariance: make([]float64, r.K*r.K), precisions: make([]float64, r.N), shifts: make([]float64, r.N),
	}
	for i := range 2*r.K + 1 {
		p.powers = append(p.powers, math.Pow(correlation, float64(i)))
	}
	return p
}

func (p *propagation) decode(u []float64, x []complex64) {
	p.run(x)
	loudness := max(p.loudness, quietest)
	for i := range p.mean {
		p.mean[i] = p.powers[i+1] * p.last
		for j := range p.mean {
			p.covariance[i*p.K+j] = loudness*p.powers[max(i-j, j-i)] - p.powers[i+j+2]*(loudness-p.lastVary)
		}
	}
	for i, posterior := range p.posterior {
		var mean, square float64
		for index, probability := range posterior {
			mean, square = mean+float64(probability)*p.level(index), square+float64(probability)*p.level(index)*p.level(index)
		}
		precision := 1 / (caution*max(square-mean*mean, 0) + p.variance())
		p.precisions[i], p.shifts[i] = 0, 0
		m, v := p.marginal(i)
		p.replace(i, m, v, precision, precision*mean)
	}
	p.sweep()
	p.sweep()
	copy(u, p.mean)
	// Where it wavers between blocks it goes on, and their mean is the better guess.
	for count := 2.0; count < mostSweeps; count++ {
		p.sweep()
		var change, doubt float64
		for i, v := range p.mean {
			change, doubt = change+(v-u[i])*(v-u[i]), doubt+p.covariance[i*p.K+i]
			u[i] += (v - u[i]) / count
		}
		if change < settled*doubt {
			break
		}
	}
	p.follow(u)
	p.last, p.lastVary = u[p.K-1], min(max(2*p.covariance[p.K*p.K-1], p.variance()), 1)
}

func (p *propagation) sweep() {
	for i := range p.N {
		p.refine(i)
	}
}

// follow moves the loudness towards what was new in a block: the energy, with
// its uncertainty, that each sample's predecessor does not explain.
func (p *propagation) follow(u []float64) {
	a, before, energy := p.correlation, p.last, 0.0
	for i, v := range u {
		energy += (v-a*before)*(v-a*before) + p.covariance[i*p.K+i]
		if before = v; i > 0 {
			energy += a*a*p.covariance[(i-1)*p.K+i-1] - 2*a*p.covariance[i*p.K+i-1]
		}
	}
	p.loudness += min(1, float64(p.K)/memory) * (min(energy/float64(p.K)/(1-a*a), 100) - p.loudness)
}

// marginal returns the mean and variance of a value, and leaves its covariance with the block in moved.
func (p *propagation) marginal(i int) (mean, variance float64) {
	for r := range p.moved {
		p.moved[r] = dot(p.Rows[i], p.covariance[r*p.K:])
	}
	return dot(p.Rows[i], p.mean), max(dot(p.Rows[i], p.moved), 1e-12)
}

// replace changes a value's stand-in, just after marginal.
func (p *propagation) replace(i int, mean, variance, precision, shift float64) {
	more := precision - p.precisions[i]
	gain := 1 / (1 + more*variance)
	addScaled(p.mean, p.moved, gain*(shift-p.shifts[i]-more*mean))
	for r, v := range p.moved {
		addScaled(p.covariance[r*p.K:][:p.K], p.moved, -gain*more*v)
	}
	p.precisions[i], p.shifts[i] = precision, shift
}

// refine weighs a value's bits against what all the others say of it.
func (p *propagation) refine(i int) {
	mean, variance := p.marginal(i)
	others := 1 / max(1/variance-p.precisions[i], 1e-3)
	centre, wide := others*(mean/variance-p.shifts[i]), others+p.variance()
	var total, first, second float64
	for index, likely := range p.likely[i] {
		if likely > 1e-9 {
			distance := p.level(index) - centre
			weight := float64(likely) * bell(distance*distance/(2*wide))
			total, first, second = total+weight, first+weight*distance, second+weight*distance*distance
		}
	}
	first, share := first/total, others/wide
	spread := share*p.variance() + share*share*max(second/total-first*first, 0)
	precision := max(1/spread-1/others, 0)
	shift := (centre+share*first)*(precision+1/others) - centre/others
	p.replace(i, mean, variance, p.precisions[i]+damping*(precision-p.precisions[i]), p.shifts[i]+damping*(shift-p.shifts[i]))
}

// bell is exp(-x) with a heavier tail, (1 + x/16)^-16, which forgives a signal
// that is not Gaussian and costs far less.
func bell(x float64) float64 {
	v := 1 + x/16
	v *= v
	v *= v
	v *= v
	return 1/(v*v) + 1e-6
}
