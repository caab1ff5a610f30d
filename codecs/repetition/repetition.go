// Package repetition is the simplest baseline: each bit is sent several times
// as +1 or -1, and the receiver adds them up.
package repetition

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/internal/packed"
)

// Code is a real-valued codecs.Code: one block goes on I and the next on Q.
type Code struct {
	k, n int
	bits []uint32
}

// New returns the code that sends k bits in n symbols, a multiple of k.
func New(k, n int) (*Code, error) {
	if k < 1 || n < k || n%k != 0 {
		return nil, fmt.Errorf("n = %d is not a multiple of k = %d", n, k)
	}
	return &Code{k: k, n: n}, nil
}

// Shape implements codecs.Code.
func (c *Code) Shape() codecs.Shape { return codecs.Shape{Bits: c.k, Blocks: 2, Samples: c.n} }

func (c *Code) room(samples int) []uint32 {
	size := samples / c.n * 2 * c.k
	c.bits = slices.Grow(c.bits[:0], size)[:size]
	return c.bits
}

// Encode implements codecs.Code.
func (c *Code) Encode(dst []complex64, message []byte) {
	bits, level := c.room(len(dst)), [2]float32{1 / math.Sqrt2, -1 / math.Sqrt2}
	packed.Unpack(bits, message, 1)
	for ; len(dst) > 0; dst, bits = dst[c.n:], bits[2*c.k:] {
		for i := range c.k {
			dst[i] = complex(level[bits[i]], level[bits[c.k+i]])
		}
		for at := c.k; at < c.n; at += c.k {
			copy(dst[at:], dst[:c.k])
		}
	}
}

// Decode implements codecs.Code.
func (c *Code) Decode(message []byte, received []complex64) {
	all := c.room(len(received))
	for bits := all; len(received) > 0; received, bits = received[c.n:], bits[2*c.k:] {
		for i := range c.k {
			var sum complex64
			for at := i; at < c.n; at += c.k {
				sum += received[at]
			}
			bits[i], bits[c.k+i] = math.Float32bits(real(sum))>>31, math.Float32bits(imag(sum))>>31
		}
	}
	packed.Pack(message, all, 1)
}

// ErrorRates returns the exact block and bit error rates in Gaussian noise.
func (c *Code) ErrorRates(snr float64) (block, bit float64) {
	bit = modulation.Q(math.Sqrt(snr * float64(c.n/c.k)))
	return -math.Expm1(float64(c.k) * math.Log1p(-bit)), bit
}
