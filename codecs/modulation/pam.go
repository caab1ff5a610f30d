package modulation

import "math"

// Q is the probability that a standard Gaussian exceeds x.
func Q(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }

// PAM is Gray-mapped pulse amplitude modulation. Word 0 is the highest level.
type PAM struct {
	// Levels holds the amplitude of each word.
	Levels []float32

	top, perStep float32
}

// NewPAM returns 2^bits levels with this mean power.
func NewPAM(bits int, power float64) *PAM {
	m := float64(int(1) << bits)
	half := math.Sqrt(3 * power / (m*m - 1))
	p := &PAM{Levels: make([]float32, int(m)), top: float32(m * half), perStep: float32(1 / (2 * half))}
	for i := range p.Levels {
		p.Levels[i^i>>1] = float32((m - 1 - 2*float64(i)) * half)
	}
	return p
}

// Nearest returns the word whose level is closest to y.
func (p *PAM) Nearest(y float32) uint32 {
	steps := (p.top - y) * p.perStep
	if !(steps < 1<<30) { // also NaN
		steps = 1 << 30
	}
	i := uint32(min(max(int32(max(steps, -1)), 0), int32(len(p.Levels)-1)))
	return i ^ i>>1
}

// PAMErrorRates returns the exact symbol and bit error rates of 2^bits levels
// in Gaussian noise, where snr is their mean power over the noise variance.
func PAMErrorRates(bits int, snr float64) (symbol, bit float64) {
	m := 1 << bits
	half := math.Sqrt(3 * snr / (float64(m)*float64(m) - 1))
	// Each boundary that the noise crosses flips one bit, to wrong or back to right.
	for k := 1; k <= bits; k++ {
		for i := range m - m>>k {
			tail := Q(float64(2*i+1) * half)
			if tail == 0 {
				break
			}
			turns := i << (k - 1)
			bit += float64((1-2*(turns/m&1))*(1<<(k-1)-(2*turns+m)/(2*m))) * 2 * tail
		}
	}
	return 2 * (1 - 1/float64(m)) * Q(half), bit / float64(m*bits)
}
