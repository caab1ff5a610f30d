package linear

import (
	"errors"
	"fmt"
	"slices"
)

// maxCore limits the rows times columns that need Gaussian elimination.
const maxCore = 1 << 27

// Code is a systematic code. Goroutines may share it.
type Code struct {
	H    *Matrix
	K, N int
	// Info lists the columns that carry the message.
	Info  []int32
	steps []step
}

// step makes a parity bit the sum of bits that are already known.
type step struct {
	target  int32
	sources []int32
}

// New finds an encoder. A column that only one row touches can satisfy that row
// last of all, so such rows are peeled off, and only the rest is eliminated.
// Parity goes as far to the right as it can.
func New(h *Matrix) (*Code, error) {
	peeled, core := peel(h)
	if len(core.Rows)*h.N > maxCore {
		return nil, fmt.Errorf("%d rows of %d columns have no structure to encode by; the limit is %d entries", len(core.Rows), h.N, maxCore)
	}
	c, rows, order := &Code{H: h, N: h.N}, core.dense(), make([]int, h.N)
	for i := range order {
		order[i] = h.N - 1 - i
	}
	for i, pivot := range eliminate(rows, order, nil) {
		rows[i].flip(pivot)
		c.steps = append(c.steps, step{int32(pivot), rows[i].columns()})
	}
	slices.Reverse(peeled)
	c.steps = append(c.steps, peeled...)
	parity := make([]bool, h.N)
	for _, s := range c.steps {
		parity[s.target] = true
	}
	for column, is := range parity {
		if !is {
			c.Info = append(c.Info, int32(column))
		}
	}
	if c.K = len(c.Info); c.K == 0 {
		return nil, errors.New("the matrix has as many independent rows as columns, so it leaves no message")
	}
	return c, nil
}

func peel(h *Matrix) (steps []step, core *Matrix) {
	count, rowSum, gone := make([]int, h.N), make([]int, h.N), make([]bool, len(h.Rows))
	for r, row := range h.Rows {
		for _, c := range row {
			count[c], rowSum[c] = count[c]+1, rowSum[c]+r
		}
	}
	for column := h.N - 1; column >= 0; column-- {
		if count[column] != 1 {
			continue
		}
		r, target := rowSum[column], int32(column)
		gone[r] = true
		steps = append(steps, step{target, slices.DeleteFunc(slices.Clone(h.Rows[r]), func(c int32) bool { return c == target })})
		for _, c := range h.Rows[r] {
			if count[c], rowSum[c] = count[c]-1, rowSum[c]-r; count[c] == 1 {
				column = max(column, int(c)+1)
			}
		}
	}
	core = &Matrix{N: h.N}
	for r, row := range h.Rows {
		if !gone[r] {
			core.Rows = append(core.Rows, row)
		}
	}
	return steps, core
}

// Encoder is the encoding half of a codecs.Binary. It takes 64 blocks at a
// time, one in each bit of a word.
type Encoder struct {
	*Code
	words []uint64
}

// NewEncoder returns an encoder for one goroutine.
func (c *Code) NewEncoder() Encoder { return Encoder{c, make([]uint64, c.N)} }

// Sizes implements codecs.Binary.
func (c *Code) Sizes() (k, n int) { return c.K, c.N }

// EncodeBits implements codecs.Binary.
func (e Encoder) EncodeBits(code, message []byte) {
	for len(message) > 0 {
		blocks := min(64, len(message)/e.K)
		clear(e.words)
		for b := range blocks {
			for i, bit := range message[b*e.K:][:e.K] {
				e.words[e.Info[i]] |= uint64(bit) << b
			}
		}
		for _, s := range e.steps {
			var sum uint64
			for _, source := range s.sources {
				sum ^= e.words[source]
			}
			e.words[s.target] = sum
		}
		for b := range blocks {
			out := code[b*e.N:][:len(e.words)]
			for i, word := range e.words {
				out[i] = byte(word >> b & 1)
			}
		}
		code, message = code[blocks*e.N:], message[blocks*e.K:]
	}
}
