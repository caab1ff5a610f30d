package linear

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Limits of ordered-statistics decoding, whose work grows as k^order.
const (
	MaxOSDColumns = 1024
	MaxOSDOrder   = 4
)

// OSD is ordered-statistics decoding, a codecs.Binary. It takes the most
// reliable independent bits as they came, tries flipping up to order of them,
// and keeps the word that fits best. A high order is maximum likelihood.
type OSD struct {
	Encoder
	rows          []bitset // a generator matrix
	order, pivots []int
	trust         []float32
	hard, best    bitset
	wrong         []bitset // at each depth, where the word differs from the hard decisions
	least         float32
}

// NewOSD returns a decoder for one goroutine.
func (c *Code) NewOSD(order int) (*OSD, error) {
	if c.N > MaxOSDColumns || order < 0 || order > MaxOSDOrder {
		return nil, fmt.Errorf("ordered-statistics decoding takes up to %d columns and order %d", MaxOSDColumns, MaxOSDOrder)
	}
	d := &OSD{Encoder: c.NewEncoder(), order: make([]int, c.N), trust: make([]float32, c.N), hard: newBitset(c.N), best: newBitset(c.N)}
	message, code := make([]byte, c.K*c.K), make([]byte, c.K*c.N)
	for i := range c.K {
		message[i*c.K+i], d.rows = 1, append(d.rows, newBitset(c.N))
	}
	d.EncodeBits(code, message)
	for i, bit := range code {
		if bit == 1 {
			d.rows[i/c.N].flip(i % c.N)
		}
	}
	for range order + 1 {
		d.wrong = append(d.wrong, newBitset(c.N))
	}
	return d, nil
}

// DecodeRatios implements codecs.Binary.
func (d *OSD) DecodeRatios(message []byte, llr []float32) {
	for ; len(llr) > 0; message, llr = message[d.K:], llr[d.N:] {
		clear(d.hard)
		for i, v := range llr[:d.N] {
			if d.order[i], d.trust[i] = i, float32(math.Abs(float64(v))); v < 0 {
				d.hard.flip(i)
			}
		}
		slices.SortFunc(d.order, func(a, b int) int { return cmp.Compare(d.trust[b], d.trust[a]) })
		d.pivots = eliminate(d.rows, d.order, d.pivots[:0])
		copy(d.wrong[0], d.hard)
		for i, pivot := range d.pivots {
			if d.hard.has(pivot) {
				d.wrong[0].xor(d.rows[i])
			}
		}
		d.least = math.MaxFloat32
		d.search(0, d.K, 0)
		d.best.xor(d.hard)
		for i, column := range d.Info {
			message[i] = byte(d.best[column>>6] >> (column & 63) & 1)
		}
	}
}

// search scores a word, and then flips each of the pivots before below, least
// reliable first, for as long as the flips alone cost less than the best word.
func (d *OSD) search(depth, below int, flipped float32) {
	var cost float32
	for i, word := range d.wrong[depth] {
		for ; word != 0 && cost < d.least; word &= word - 1 {
			cost += d.trust[64*i+bits.TrailingZeros64(word)]
		}
	}
	if cost < d.least {
		d.least = cost
		copy(d.best, d.wrong[depth])
	}
	for i := below - 1; i >= 0 && depth+1 < len(d.wrong) && flipped+d.trust[d.pivots[i]] < d.least; i-- {
		copy(d.wrong[depth+1], d.wrong[depth])
		d.wrong[depth+1].xor(d.rows[i])
		d.search(depth+1, i, flipped+d.trust[d.pivots[i]])
	}
}
