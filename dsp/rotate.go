package dsp

import (
	"math"
	"math/big"

	"github.com/iqloop/iqloop/internal/isa"
)

// Turns is an angle in units of 2^-64 of a turn. It wraps as an angle does, so
// a phase that is a step times a sample index never loses precision.
type Turns uint64

// TurnsOf returns the angle of numerator/denominator turns, such as a frequency
// over a rate. The division is exact to the last unit, which is 5e-8 of a turn
// after 1e12 samples.
func TurnsOf(numerator, denominator float64) Turns {
	ratio := new(big.Float).SetPrec(128).Quo(big.NewFloat(numerator), big.NewFloat(denominator))
	units, _ := ratio.SetMantExp(ratio, 64).Int(nil)
	return Turns(units.And(units, new(big.Int).SetUint64(math.MaxUint64)).Uint64())
}

// Phasor returns the sample of magnitude 1 at this angle.
func (t Turns) Phasor() complex64 {
	sin, cos := math.Sincos(float64(int64(t)) * (2 * math.Pi / (1 << 64)))
	return complex(float32(cos), float32(sin))
}

// rotatorSpan is how many samples share one exactly computed phasor.
const rotatorSpan = 512

// Rotator shifts a signal in frequency. Its phase is a function of the sample
// index, so no error builds up.
type Rotator struct {
	step  Turns
	table [rotatorSpan]complex64
}

// NewRotator returns a rotator that turns by step each sample.
func NewRotator(step Turns) *Rotator {
	r := &Rotator{step: step}
	for i := range r.table {
		r.table[i] = (step * Turns(i)).Phasor()
	}
	return r
}

// Rotate turns src, whose first sample has index at, by phase plus step times
// the index.
func (r *Rotator) Rotate(dst, src []complex64, at int64, phase Turns) {
	for len(src) > 0 {
		offset := at & (rotatorSpan - 1)
		n := min(len(src), int(rotatorSpan-offset))
		Multiply(dst[:n], src[:n], r.table[offset:], (phase + r.step*Turns(at-offset)).Phasor())
		dst, src, at = dst[n:], src[n:], at+int64(n)
	}
}

// Multiply sets dst[i] = a[i] b[i] c.
func Multiply(dst, a, b []complex64, c complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := len(dst) &^ 7
	switch isa.Active {
	case isa.AVX512:
		rotateAVX512(dst[:n], a, b, real(c), imag(c))
	case isa.AVX2:
		rotateAVX2(dst[:n], a, b, real(c), imag(c))
	default:
		n = 0
	}
	for i := n; i < len(dst); i++ {
		dst[i] = multiplyFused(multiplyFused(a[i], b[i]), c)
	}
}

// multiplyFused rounds as the kernels do.
func multiplyFused(a, b complex64) complex64 {
	return complex(fma(real(a), real(b), -imag(a)*imag(b)), fma(imag(a), real(b), real(a)*imag(b)))
}
