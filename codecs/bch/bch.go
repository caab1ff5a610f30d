// Package bch holds binary cyclic codes: primitive BCH codes with their
// algebraic decoder, of which Hamming codes are the simplest, and Golay's.
package bch

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/iqloop/iqloop/codecs/linear"
)

// MaxLength limits n.
const MaxLength = 1023

// primitive holds a primitive polynomial of each degree.
var primitive = [...]int{3: 0xb, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11d, 9: 0x211, 10: 0x409}

// Code is a BCH code. Bit i of a word is the coefficient of x^i.
type Code struct {
	*linear.Code
	// T is how many errors it corrects, and Generator its polynomial from x^0 up.
	T         int
	Generator []byte
	exp, log  []int
}

// New returns the code of length n = 2^m - 1 with k message bits.
func New(n, k int) (*Code, error) {
	m := bits.Len(uint(n))
	if n != 1<<m-1 || n < 7 || n > MaxLength {
		return nil, fmt.Errorf("n is 7, 15, 31 and so on up to %d, not %d", MaxLength, n)
	}
	c := &Code{exp: make([]int, 2*n), log: make([]int, n+1)}
	for i, x := 0, 1; i < n; i++ {
		c.exp[i], c.exp[i+n], c.log[x] = x, x, i
		if x <<= 1; x > n {
			x ^= primitive[m]
		}
	}
	g, isRoot := []int{1}, make([]bool, n)
	var possible []int
	for root := 1; root < n && (len(g)-1 != n-k || isRoot[root]); root++ {
		for r := root; !isRoot[r]; r = 2 * r % n { // multiply by x + a^r
			isRoot[r], g = true, append(g, 0)
			for i := len(g) - 1; i >= 0; i-- {
				if g[i] = c.multiply(g[i], c.exp[r]); i > 0 {
					g[i] ^= g[i-1]
				}
			}
		}
		c.T, possible = root/2, append(possible, n+1-len(g))
	}
	if len(g)-1 != n-k || k >= n {
		return nil, fmt.Errorf("no BCH code of length %d has k = %d; choose from %v", n, k, slices.Compact(possible))
	}
	for _, coefficient := range g {
		c.Generator = append(c.Generator, byte(coefficient))
	}
	var err error
	c.Code, err = linear.New(cyclicMatrix(n, c.Generator))
	return c, err
}

// Golay returns the perfect (23,12) code, or with extended the (24,12) code.
func Golay(extended bool) (*linear.Code, error) {
	h := cyclicMatrix(23, []byte{1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1})
	if extended {
		h.N, h.Rows = 24, append(h.Rows, nil)
		for i := range int32(24) {
			h.Rows[11] = append(h.Rows[11], i)
		}
	}
	return linear.New(h)
}

// cyclicMatrix returns the shifts of (x^n + 1) / g, reversed.
func cyclicMatrix(n int, g []byte) *linear.Matrix {
	k, rest := n+1-len(g), make([]byte, n+1)
	rest[0], rest[n] = 1, 1
	h := &linear.Matrix{N: n, Rows: make([][]int32, n-k)}
	for power := k; power >= 0; power-- {
		if rest[power+n-k] == 0 {
			continue
		}
		for i, coefficient := range g {
			rest[power+i] ^= coefficient
		}
		for r := range h.Rows {
			h.Rows[r] = append(h.Rows[r], int32(r+k-power))
		}
	}
	return h
}

func (c *Code) multiply(a, b int) int {
	if a == 0 || b == 0 {
		return 0
	}
	return c.exp[c.log[a]+c.log[b]]
}

// Algebraic is the Berlekamp-Massey decoder, a codecs.Binary. It corrects up to
// T errors in the signs, and leaves a word alone if it finds that there are more.
type Algebraic struct {
	linear.Encoder
	code                             *Code
	word                             []byte
	syndromes, locator, older, spare []int
	roots                            []int
}

// NewAlgebraic returns a decoder for one goroutine.
func (c *Code) NewAlgebraic() *Algebraic {
	size := func() []int { return make([]int, 2*c.T+2) }
	return &Algebraic{c.NewEncoder(), c, make([]byte, c.N), size(), size(), size(), size(), size()}
}

// DecodeRatios implements codecs.Binary.
func (d *Algebraic) DecodeRatios(message []byte, llr []float32) {
	for ; len(llr) > 0; message, llr = message[d.K:], llr[d.N:] {
		clear(d.syndromes)
		for i, v := range llr[:d.N] {
			if d.word[i] = 0; v < 0 {
				d.word[i] = 1
				for j, power := 0, i; j < 2*d.code.T; j++ {
					d.syndromes[j] ^= d.code.exp[power]
					if power += i; power >= d.N {
						power -= d.N
					}
				}
			}
		}
		d.correct(d.locate())
		for i, column := range d.Info {
			message[i] = d.word[column]
		}
	}
}

// locate finds the shortest shift register that makes the syndromes, and returns its length.
func (d *Algebraic) locate() (length int) {
	c := d.code
	clear(d.locator)
	clear(d.older)
	d.locator[0], d.older[0] = 1, 1
	for i, shift, before := 0, 1, 1; i < 2*c.T; i, shift = i+1, shift+1 {
		miss := 0
		for j := range length + 1 {
			miss ^= c.multiply(d.locator[j], d.syndromes[i-j])
		}
		if miss == 0 {
			continue
		}
		copy(d.spare, d.locator)
		factor := c.exp[c.log[miss]+c.N-c.log[before]]
		for j := shift; j < len(d.locator); j++ {
			d.locator[j] ^= c.multiply(factor, d.older[j-shift])
		}
		if 2*length <= i {
			length, shift, before, d.older, d.spare = i+1-length, 0, miss, d.spare, d.older
		}
	}
	return length
}

// correct is Chien's search.
func (d *Algebraic) correct(errors int) {
	d.roots = d.roots[:0]
	for i := 0; i < d.N && errors <= d.code.T && len(d.roots) < errors; i++ {
		value := 0
		for j := errors; j >= 0; j-- {
			value = d.code.multiply(value, d.code.exp[d.N-i]) ^ d.locator[j]
		}
		if value == 0 {
			d.roots = append(d.roots, i)
		}
	}
	for i := 0; i < errors && len(d.roots) == errors; i++ {
		d.word[d.roots[i]] ^= 1
	}
}
