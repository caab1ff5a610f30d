// Package linear handles binary linear codes given by a parity-check matrix:
// reading one, encoding with it, thinning it, and ordered-statistics decoding.
package linear

import (
	"crypto/sha256"
	"fmt"
	"math/bits"
)

// Matrix is a parity-check matrix. Its rows may depend on each other.
type Matrix struct {
	N    int
	Rows [][]int32 // the columns of each row's ones, in rising order
}

// Ones returns the number of ones.
func (h *Matrix) Ones() (ones int) {
	for _, row := range h.Rows {
		ones += len(row)
	}
	return ones
}

// Fingerprint identifies the matrix.
func (h *Matrix) Fingerprint() string {
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, h.N, h.Rows)))
}

// FourCycles returns the number of cycles of length four in the Tanner graph.
func (h *Matrix) FourCycles() (cycles int) {
	rows := h.dense()
	for i, row := range rows {
		cycles += row.cyclesWith(rows[:i], -1)
	}
	return cycles
}

// bitset is a row as packed bits.
type bitset []uint64

func newBitset(n int) bitset { return make(bitset, (n+63)/64) }

func (b bitset) has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }
func (b bitset) flip(i int)     { b[i>>6] ^= 1 << (i & 63) }

func (b bitset) xor(other bitset) {
	for i, word := range other[:len(b)] {
		b[i] ^= word
	}
}

func (b bitset) weight() (ones int) {
	for _, word := range b {
		ones += bits.OnesCount64(word)
	}
	return ones
}

func (b bitset) columns() (ones []int32) {
	for i, word := range b {
		for ; word != 0; word &= word - 1 {
			ones = append(ones, int32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return ones
}

func (b bitset) cyclesWith(rows []bitset, except int) (cycles int) {
	for i, row := range rows {
		shared := 0
		for j, word := range b {
			shared += bits.OnesCount64(word & row[j])
		}
		if i != except {
			cycles += shared * (shared - 1) / 2
		}
	}
	return cycles
}

func (h *Matrix) dense() (rows []bitset) {
	for _, columns := range h.Rows {
		row := newBitset(h.N)
		for _, c := range columns {
			row.flip(int(c))
		}
		rows = append(rows, row)
	}
	return rows
}

// eliminate brings rows to reduced echelon form, taking pivots from the columns
// in order. It appends the pivot of each independent row, and those rows come first.
func eliminate(rows []bitset, order []int, pivots []int) []int {
	for _, column := range order {
		rank := len(pivots)
		found := rank
		for found < len(rows) && !rows[found].has(column) {
			found++
		}
		if rank == len(rows) {
			break
		} else if found == len(rows) {
			continue
		}
		rows[rank], rows[found] = rows[found], rows[rank]
		for i, row := range rows {
			if i != rank && row.has(column) {
				row.xor(rows[rank])
			}
		}
		pivots = append(pivots, column)
	}
	return pivots
}
