package ldbp

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/nn"
	"github.com/iqloop/iqloop/internal/train"
)

// segment is how many samples of the target are fitted at a time.
const segment = 2 * train.PhaseBlock

// weight is one real number that is learned: a tap moved in a direction, or
// with no direction a Kerr factor.
type weight struct {
	place, filter, tap int
	direction          complex64
}

// worker finds how each weight moves the output, by carrying its small change
// forwards through the steps that follow it.
type worker struct {
	train.Pair
	matched *dsp.FIR
	cascade fiber.Cascade
	filters []*dsp.FIR
	kerr    float32 // at a factor of 1

	// After a Kerr step, a change d has become direct d + mirrored conj(d).
	signals, direct, mirrored [][]complex64
	change, spare             []complex64
	conjugate                 nn.Matrix
	rows                      [][]complex64
}

func newWorker(p train.Pair) *worker { return &worker{Pair: p, matched: dsp.NewFIR(p.Filter)} }

func (w *worker) adopt(c fiber.Cascade, kerr float32) {
	w.cascade, w.kerr, w.filters = c, kerr, w.filters[:0]
	for _, f := range c.Filters {
		w.filters = append(w.filters, dsp.NewFIR(f.Taps()))
	}
	if size := (segment*w.Every + len(w.Filter) + 2*c.Reach() + nn.Tile) &^ (nn.Tile - 1); len(w.change) < size {
		many := func() (all [][]complex64) {
			for range len(c.Filters) + 1 {
				all = append(all, dsp.Aligned(size))
			}
			return all
		}
		w.signals, w.direct, w.mirrored, w.change, w.spare = many(), many(), many(), dsp.Aligned(size), dsp.Aligned(size)
		w.conjugate = slices.Repeat([]float32{1, -1}, size)
	}
}

// add adds a segment's products of slopes and errors. The errors come last.
func (w *worker) add(sums *mat.SymDense, at int, free []weight) {
	for len(w.rows) <= len(free) {
		w.rows = append(w.rows, dsp.Aligned(segment))
	}
	reach := w.cascade.Reach() + len(w.Filter)/2
	w.signals[0] = w.Input[at*w.Every-reach : (at+segment)*w.Every+reach]
	for i := range w.filters {
		w.forward(i, free != nil)
	}
	wrong := w.rows[len(free)]
	w.sample(wrong, w.signals[len(w.filters)])
	for block := 0; block < segment; block += train.PhaseBlock {
		got, wanted := wrong[block:][:train.PhaseBlock], w.Target[at+block:][:train.PhaseBlock]
		dsp.AddRamp(got, wanted, -dsp.Alignment(got, wanted), 0, 0)
	}
	for i, weight := range free {
		w.sample(w.rows[i], w.carry(weight))
	}
	for i, row := range w.rows[:len(free)+1] {
		for j, other := range w.rows[:i+1] {
			sums.SetSym(j, i, sums.At(j, i)+dsp.Dot(dsp.Components(row), dsp.Components(other)))
		}
	}
}

func (w *worker) forward(i int, slopes bool) {
	y, kerr := w.signals[i+1][:len(w.signals[i])-2*(len(w.cascade.Filters[i])-1)], w.cascade.Kerr[i]
	w.filters[i].Apply(y, w.signals[i])
	for n := 0; slopes && n < len(y); n++ {
		v := complex128(y[n])
		angle := float64(kerr) * (real(v)*real(v) + imag(v)*imag(v))
		turn := cmplx.Rect(1, angle)
		w.direct[i][n], w.mirrored[i][n] = complex64(turn*complex(1, angle)), complex64(turn*complex(0, float64(kerr))*v*v)
	}
	dsp.Kerr(y, kerr)
	w.signals[i+1] = y
}

// carry returns the slope of the cascade's output by a weight.
func (w *worker) carry(by weight) []complex64 {
	change, spare := w.change[:len(w.signals[by.filter+1])], w.spare
	if by.direction == 0 {
		for n, v := range w.signals[by.filter+1] {
			power := w.kerr * (real(v)*real(v) + imag(v)*imag(v))
			change[n] = complex(-power*imag(v), power*real(v))
		}
	} else {
		centre := len(w.cascade.Filters[by.filter]) - 1
		clear(change)
		if dsp.AddRamp(change, w.signals[by.filter][centre+by.tap:], by.direction, 0, 0); by.tap > 0 {
			dsp.AddRamp(change, w.signals[by.filter][centre-by.tap:], by.direction, 0, 0)
		}
		w.throughKerr(change, spare, by.filter)
	}
	for i := by.filter + 1; i < len(w.filters); i++ {
		change, spare = spare[:len(w.signals[i+1])], change
		w.filters[i].Apply(change, spare)
		w.throughKerr(change, spare, i)
	}
	return change
}

func (w *worker) throughKerr(change, spare []complex64, step int) {
	spare = spare[:len(change)]
	copy(spare, change)
	nn.Matrix(dsp.Components(spare[:cap(spare)])).Times(w.conjugate)
	dsp.Multiply(spare, spare, w.mirrored[step], 1)
	dsp.Multiply(change, change, w.direct[step], 1)
	dsp.AddScaled(dsp.Components(change), dsp.Components(spare), 1)
}

// sample applies the matched filter.
func (w *worker) sample(dst, x []complex64) {
	filtered := w.direct[len(w.filters)][:segment*w.Every]
	w.matched.Apply(filtered, x)
	for i := range dst {
		dst[i] = filtered[i*w.Every]
	}
}
