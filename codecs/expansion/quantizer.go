package expansion

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// MaxBits limits the quantiser.
const MaxBits = 8

// Statistics describes a signal as a first-order autoregression.
type Statistics struct{ Mean, Deviation, Correlation float64 }

// Estimate reads the real parts of a whole signal.
func Estimate(read func(x []complex64, at int64) (int, error)) (Statistics, error) {
	var count, sum, squares, products, last float64
	for x := make([]complex64, 1<<14); ; {
		n, err := read(x, int64(count))
		for _, v := range x[:n] {
			u := float64(real(v))
			count, sum, squares, products, last = count+1, sum+u, squares+u*u, products+u*last, u
		}
		if n < len(x) || err != nil {
			mean := sum / max(count, 1)
			variance := max(squares/max(count, 1)-mean*mean, 1e-24)
			return Statistics{mean, math.Sqrt(variance), min(max((products/max(count, 1)-mean*mean)/variance, -0.99), 0.99)}, err
		}
	}
}

func (s Statistics) standardise(u []float64, x []complex64) {
	for i := range u {
		u[i] = (float64(real(x[i])) - s.Mean) / s.Deviation
	}
}

func (s Statistics) restore(x []complex64, u []float64) {
	for i, v := range u {
		x[i] = complex(float32(s.Mean+s.Deviation*v), 0)
	}
}

// Quantizer has 2^Bits even cells from -Range to Range, numbered upwards in natural binary.
type Quantizer struct {
	Bits  int
	Range float64
}

func (q Quantizer) step() float64 { return 2 * q.Range / float64(int(1)<<q.Bits) }

func (q Quantizer) variance() float64 { return q.step() * q.step() / 12 }

func (q Quantizer) level(index int) float64 { return (float64(index)+0.5)*q.step() - q.Range }

func (q Quantizer) index(v float64) int {
	if cell := (v + q.Range) / q.step(); cell > 0 {
		return int(min(cell, float64(int(1)<<q.Bits-1)))
	}
	return 0
}

// bpsk is a bit's value on I or Q.
var bpsk = [2]float32{1 / math.Sqrt2, -1 / math.Sqrt2}

// send writes the bits of an index, the top one first.
func (q Quantizer) send(x []complex64, place, index int) {
	for b := range q.Bits {
		dsp.Components(x)[place*q.Bits+b] = bpsk[index>>(q.Bits-1-b)&1]
	}
}

// hard returns the level of an index's signs, or zero if it was lost.
func (q Quantizer) hard(x []complex64, place int) float64 {
	index, lost := 0, true
	for _, v := range dsp.Components(x)[place*q.Bits:][:q.Bits] {
		index, lost = index<<1|int(math.Float32bits(v)>>31), lost && v == 0
	}
	if lost {
		return 0
	}
	return q.level(index)
}

const oddsSteps = 64

// odds holds exp(-i / oddsSteps), up to where a bit counts as certain.
var odds = func() (table [25 * oddsSteps]float32) {
	for i := range table {
		table[i] = float32(math.Exp(-float64(i) / oddsSteps))
	}
	return table
}()

// likelihoods gives each index its likelihood, over that of the likeliest.
func (q Quantizer) likelihoods(dst []float32, x []complex64, place int, noise float64) {
	dst[0] = 1
	scale := oddsSteps * 2 * math.Sqrt2 / noise
	for b, v := range dsp.Components(x)[place*q.Bits:][:q.Bits] {
		var other float32
		if ratio := math.Abs(float64(v)) * scale; ratio < float64(len(odds)-1) {
			other = odds[int(ratio+0.5)]
		} else if ratio != ratio {
			other = 1
		}
		factors, sign := [2]float32{other, other}, math.Float32bits(v)>>31
		factors[sign] = 1
		for i := 1<<b - 1; i >= 0; i-- {
			bits := math.Float32bits(dst[i])    // whose test needs no branch
			if bits < math.Float32bits(1e-11) { // before it can become a slow denormal
				bits = 0
			}
			p := math.Float32frombits(bits)
			dst[2*i], dst[2*i+1] = p*factors[0], p*factors[1]
		}
	}
}
