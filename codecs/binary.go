package codecs

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/packed"
)

// Binary is a code from bits to bits. Its slices hold one bit in each byte, for
// any whole number of blocks. Like a Code, it owns scratch space.
type Binary interface {
	Sizes() (k, n int)
	EncodeBits(code, message []byte)
	// DecodeRatios takes ln(P(0)/P(1)) for each bit of the code.
	DecodeRatios(message []byte, llr []float32)
}

// Mixture is the noise on a real symbol of unit power: Gaussian of variance
// Impulse with some Probability, and otherwise of variance Quiet.
type Mixture struct {
	Quiet, Impulse, Probability float64
}

// Ratios replaces each received BPSK symbol with ln(P(+1)/P(-1)).
func (m Mixture) Ratios(y []float32) {
	if m.Probability == 0 {
		dsp.Scale(y, y, float32(2/m.Quiet))
		return
	}
	quiet, impulse := math.Log1p(-m.Probability)-math.Log(m.Quiet)/2, math.Log(m.Probability)-math.Log(m.Impulse)/2
	density := func(d float64) float64 {
		a, b := quiet-d*d/(2*m.Quiet), impulse-d*d/(2*m.Impulse)
		return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b)))
	}
	for i, v := range y {
		y[i] = float32(density(float64(v)-1) - density(float64(v)+1))
	}
}

// BPSK returns the real-valued Code that sends a 0 as +1 and a 1 as -1, and
// decodes for this noise.
func BPSK(b Binary, noise Mixture) Code { return &bpsk{Binary: b, noise: noise} }

type bpsk struct {
	Binary
	noise         Mixture
	message, code []byte
	llr           []float32
}

func (c *bpsk) Shape() Shape {
	k, n := c.Sizes()
	return Shape{Bits: k, Blocks: 2, Samples: n}
}

func (c *bpsk) prepare(samples int) (n int) {
	k, n := c.Sizes()
	c.message = slices.Grow(c.message[:0], 2*samples/n*k)[:2*samples/n*k]
	c.code, c.llr = slices.Grow(c.code[:0], 2*samples)[:2*samples], slices.Grow(c.llr[:0], 2*samples)[:2*samples]
	return n
}

func (c *bpsk) Encode(dst []complex64, message []byte) {
	n, level := c.prepare(len(dst)), [2]float32{1 / math.Sqrt2, -1 / math.Sqrt2}
	packed.Spread(c.message, message)
	c.EncodeBits(c.code, c.message)
	for at := 0; at < len(dst); at += n {
		onI, onQ := c.code[2*at:][:n], c.code[2*at+n:][:n]
		for i := range onI {
			dst[at+i] = complex(level[onI[i]&1], level[onQ[i]&1])
		}
	}
}

func (c *bpsk) Decode(message []byte, received []complex64) {
	n := c.prepare(len(received))
	for at := 0; at < len(received); at += n {
		onI, onQ := c.llr[2*at:][:n], c.llr[2*at+n:][:n]
		for i, y := range received[at:][:n] {
			onI[i], onQ[i] = math.Sqrt2*real(y), math.Sqrt2*imag(y)
		}
	}
	c.noise.Ratios(c.llr)
	c.DecodeRatios(c.message, c.llr)
	packed.Gather(message, c.message)
}
