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

func newMixer(rows, size int) mixer {
	return mixer{make([]float32, rows*size), make([][2]uint32, rows)}
}

// mix sets dst to the sum of the rows whose weight is above least. No weight is negative.
func (m mixer) mix(dst, weights []float32, least float32) {
	// Which rows count is as good as random, so they are listed without a branch.
	count, threshold := 0, math.Float32bits(least)
	for i, weight := range weights {
		bits := math.Float32bits(weight)
		m.terms[count] = [2]uint32{bits, uint32(i * len(dst))}
		count += int((threshold - bits) >> 31)
	}
	n := 0
	if isa.Active >= isa.AVX2 {
		n = len(dst) &^ 31
		mixAVX2(dst[:n], m.table, m.terms[:count])
	}
	if n == len(dst) {
		return
	}
	clear(dst[n:])
	for _, term := range m.terms[:count] {
		for i, v := range m.table[term[1]:][n:len(dst)] {
			dst[n+i] += math.Float32frombits(term[0]) * v
		}
	}
}
