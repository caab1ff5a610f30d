package expansion

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// mixer makes weighted sums of the rows of a table.
type mixer struct {
	table []float32
	terms [][2]uint32 // the bits of a weight, and where its row starts
}

// newMixer returns a mixer of so many rows of this size, all zero.
func newMixer(rows, size int) mixer {
	return mixer{table: make([]float32, rows*size), terms: make([][2]uint32, rows)}
}

// mixStride is how many values the assembly kernel takes at a time.
const mixStride = 32

// mix sets dst, which is as long as a row, to the weighted sum of the rows whose
// weight is above least. No weight may be negative.
func (m mixer) mix(dst, weights []float32, least float32) {
	// Which rows count is as good as random, so they are listed without a branch.
	// Positive floats are ordered as their bits are, and the difference of those
	// has its top bit set just when the weight is the larger.
	threshold := math.Float32bits(least)
	count := 0
	for i, weight := range weights {
		bits := math.Float32bits(weight)
		m.terms[count] = [2]uint32{bits, uint32(i * len(dst))}
		count += int((threshold - bits) >> 31)
	}
	terms := m.terms[:count]

	done := 0
	if isa.Vector() {
		done = len(dst) &^ (mixStride - 1)
		mixKernel(dst[:done], m.table, terms)
	}
	if done == len(dst) {
		return
	}

	rest := dst[done:]
	clear(rest)
	for _, term := range terms {
		weight := math.Float32frombits(term[0])
		row := m.table[term[1]:]
		for i, v := range row[done:len(dst)] {
			rest[i] += weight * v
		}
	}
}
