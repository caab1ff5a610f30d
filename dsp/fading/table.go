package fading

import "github.com/iqloop/iqloop/dsp"

// table is rows of one length, of which it forms weighted sums. Such a sum is one of
// terms whose weights stand still.
type table struct {
	values []complex64
	length int
	terms  terms
	level  []complex64 // zeros, as the slopes of the weights
}

// newTable returns rows of zeros. Their length must be whole groups.
func newTable(rows, length int) *table {
	offsets := make([]int, rows)
	for i := range offsets {
		offsets[i] = i * length
	}
	return &table{
		values: dsp.Aligned(rows * length),
		length: length,
		terms:  newTerms(offsets),
		level:  dsp.Aligned(wholeGroups(rows)),
	}
}

func (t *table) row(i int) []complex64 { return t.values[i*t.length:][:t.length] }

// addRows adds each row times its factor to dst. There must be factors up to a whole group.
func (t *table) addRows(dst, factors []complex64) {
	t.terms.slide(dst[:t.length], t.values, weights{start: factors, slope: t.level}, 0)
}
