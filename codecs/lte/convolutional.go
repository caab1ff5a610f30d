// Package lte holds the channel codes of 3GPP TS 36.212, section 5.1.3,
// without rate matching.
package lte

import (
	"fmt"
	"math/bits"

	"github.com/iqloop/iqloop/internal/isa"
)

// MaxBits limits the message of the convolutional code.
const MaxBits = 16384

var polynomials = [3]uint{0o133, 0o171, 0o165}

// wrap is how far the decoder runs round the circle before and after the
// block, to forget its start and to settle its end.
const wrap = 48

type lanes = [8]float32

// Convolutional is the tail-biting code of constraint length 7, with a Viterbi
// decoder that takes eight blocks side by side. It is a codecs.Binary.
type Convolutional struct {
	k, outputs int
	llr        [][3]lanes
	metrics    [2][64]lanes
	choices    [][64]byte
}

// NewConvolutional returns the code for k bits. It has three outputs for each
// bit, or with two only the first two polynomials.
func NewConvolutional(k, outputs int) (*Convolutional, error) {
	if k < 1 || k > MaxBits || outputs < 2 || outputs > 3 {
		return nil, fmt.Errorf("the convolutional code has 1 to %d bits and 2 or 3 outputs", MaxBits)
	}
	return &Convolutional{k: k, outputs: outputs, llr: make([][3]lanes, k), choices: make([][64]byte, k+2*wrap)}, nil
}

// Sizes implements codecs.Binary.
func (c *Convolutional) Sizes() (k, n int) { return c.k, c.k * c.outputs }

// EncodeBits implements codecs.Binary.
func (c *Convolutional) EncodeBits(code, message []byte) {
	for ; len(message) > 0; message = message[c.k:] {
		var register uint // the newest bit is bit 6
		for i := 6*c.k - 6; i < 6*c.k; i++ {
			register = register>>1 | uint(message[i%c.k])<<6
		}
		for _, bit := range message[:c.k] {
			register = register>>1 | uint(bit)<<6
			for j, polynomial := range polynomials[:c.outputs] {
				code[j] = byte(bits.OnesCount(register&polynomial) & 1)
			}
			code = code[c.outputs:]
		}
	}
}

// DecodeRatios implements codecs.Binary.
func (c *Convolutional) DecodeRatios(message []byte, llr []float32) {
	for _, n := c.Sizes(); len(llr) > 0; {
		count := min(len(lanes{}), len(llr)/n)
		for i := range c.llr {
			for l := range count {
				for j, v := range llr[l*n+i*c.outputs:][:c.outputs] {
					c.llr[i][j][l&7] = v
				}
			}
		}
		c.metrics[0] = [64]lanes{}
		for t, i := 0, (wrap*c.k-wrap)%c.k; t < len(c.choices); t++ {
			if isa.Active >= isa.AVX2 {
				stepAVX2(&c.metrics[(t+1)&1], &c.metrics[t&1], &c.choices[t], &c.llr[i])
			} else {
				stepGo(&c.metrics[(t+1)&1], &c.metrics[t&1], &c.choices[t], &c.llr[i])
			}
			if i++; i == c.k {
				i = 0
			}
		}
		c.traceBack(message, count)
		message, llr = message[count*c.k:], llr[count*n:]
	}
}

// stepGo extends the best paths by a bit. A state is the last six bits, the
// newest on top, and a choice's bit is the oldest bit of the better way in.
func stepGo(next, metrics *[64]lanes, choices *[64]byte, llr *[3]lanes) {
	for state := range next {
		var signs [3]float32
		for j, polynomial := range polynomials {
			signs[j] = float32(1 - 2*(bits.OnesCount(uint(2*state)&polynomial)&1))
		}
		choices[state] = 0
		for l := range next[state] {
			branch := signs[0]*llr[0][l] + signs[1]*llr[1][l] + signs[2]*llr[2][l]
			even, odd := metrics[2*state&63][l]+branch, metrics[2*state&63+1][l]-branch
			if next[state][l] = max(even, odd); odd > even {
				choices[state] |= 1 << l
			}
		}
	}
}

func (c *Convolutional) traceBack(message []byte, count int) {
	var states [len(lanes{})]byte
	final := &c.metrics[len(c.choices)&1]
	for state := range final {
		for l, metric := range final[state] {
			if metric > final[states[l]][l] {
				states[l] = byte(state)
			}
		}
	}
	for t := len(c.choices) - 1; t >= wrap; t-- {
		choices := &c.choices[t]
		for l, state := range states[:count] {
			if t < wrap+c.k {
				message[l*c.k+t-wrap] = state >> 5
			}
			states[l] = state<<1&63 | choices[state&63]>>l&1
		}
	}
}
