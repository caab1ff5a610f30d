package dsp

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// Chirp is a Rotator whose frequency also changes at a steady rate. The phase
// of sample i is exactly step i + sweep i^2 / 2.
type Chirp struct {
	step      Turns
	high, low uint64 // sweep/2, in units of 2^-128 of a turn
	curve     [rotatorSpan]complex64
	line      [32]complex64
}

// NewChirp returns a chirp that starts at hz and gains hzPerSecond.
func NewChirp(hz, hzPerSecond, rate float64) *Chirp {
	half := new(big.Float).SetPrec(192).SetFloat64(hzPerSecond)
	half.Quo(half, big.NewFloat(rate)).Quo(half, big.NewFloat(rate))
	units, _ := half.SetMantExp(half, 127).Int(nil)
	words := units.Mod(units, new(big.Int).Lsh(big.NewInt(1), 128)).FillBytes(make([]byte, 16))
	c := &Chirp{step: TurnsOf(hz, rate), high: binary.BigEndian.Uint64(words), low: binary.BigEndian.Uint64(words[8:])}
	for i := range c.curve {
		c.curve[i] = c.bend(uint64(i), uint64(i)).Phasor()
	}
	return c
}

// bend returns a b sweep/2.
func (c *Chirp) bend(a, b uint64) Turns {
	high, low := bits.Mul64(a, b)
	carried, _ := bits.Mul64(c.low, low)
	return Turns(carried + c.high*low + c.low*high)
}

// Phase returns the phase of a sample.
func (c *Chirp) Phase(at int64) Turns { return c.step*Turns(at) + c.bend(uint64(at), uint64(at)) }

// Rotate turns src, whose first sample has index at, by Phase plus offset.
func (c *Chirp) Rotate(dst, src []complex64, at int64, offset Turns) {
	const run = int64(len(c.line))
	for len(src) > 0 {
		start := at &^ (rotatorSpan - 1)
		phase, step := c.Phase(start)+offset, c.step+c.bend(2, uint64(start))
		for i := range c.line {
			c.line[i] = (step * Turns(i)).Phasor()
		}
		for len(src) > 0 && at < start+rotatorSpan {
			within := at - start
			n := min(len(src), int(run-within%run))
			Multiply(dst[:n], src, c.curve[within:], (phase + step*Turns(within-within%run)).Phasor())
			Multiply(dst[:n], dst, c.line[within%run:], 1)
			dst, src, at = dst[n:], src[n:], at+int64(n)
		}
	}
}
