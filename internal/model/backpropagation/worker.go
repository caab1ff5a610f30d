package backpropagation

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// segment is how many samples of the target are fitted at a time.
const segment = 2 * training.PhaseBlock

// leastPower keeps a sample of zero from being divided by.
const leastPower = 1e-20

// weight is one real number that is learned: a part of a tap, or a Kerr factor.
type weight struct {
	place     int       // in the values
	step      int       // of the cascade
	distance  int       // of the tap from the centre, or of the sample whose power is weighed
	direction complex64 // 1 for a tap's real part, i for its imaginary part, and 0 for a Kerr factor
}

// worker finds how each weight moves the output. It carries a small change of the
// weight forwards through the steps that follow it, which is forward-mode
// differentiation. Each step drops the samples at either end that lack their input.
//
// A filter is linear, so it filters a change as it does the signal. A Kerr step
// makes z = y exp(i angle), where the angle is a weighted sum of nearby |y|^2. So
// a change d of y changes z by
//
//	d exp(i angle) + i z (the same weighted sum of 2 Re(conj(y) d))
//
// With two polarisations, both have the same angle, and the sums run over both.
type worker struct {
	training.Pair
	matched *dsp.FIR
	joint   *dsp.JointKerr // for two polarisations

	cascade fiber.Cascade
	kerr    float32    // a Kerr step's radians at unit power and a factor of 1
	filters []*dsp.FIR // of each step
	angles  []*dsp.FIR // each step's weighted sum, with the factor of 2

	// These record each step on the current segment.
	signals    []field       // its input; the last is the cascade's output
	conjugates []field       // conj(y)
	turns      [][]complex64 // exp(i angle)

	change, filtered        field
	scratch, product, angle []complex64
	realPart                layers.Matrix // 1, 0, 1, 0 and so on, to drop imaginary parts with
	// rows has each weight's slopes at the output, and then the errors. In a row, the
	// polarisations follow each other.
	rows [][]complex64
}

// field has the samples of each polarisation, all of one length.
type field [][]complex64

func newField(polarizations, size int) (f field) {
	for range polarizations {
		f = append(f, dsp.Aligned(size))
	}
	return f
}

func (f field) length() int { return len(f[0]) }

// resize sets the length, within the room that the field was made with.
func (f field) resize(length int) {
	for p := range f {
		f[p] = f[p][:length]
	}
}

// power returns that of all the polarisations at a position.
func (f field) power(n int) (sum float32) {
	for _, samples := range f {
		sum += dsp.Power(samples[n])
	}
	return sum
}

func newWorker(pair training.Pair) *worker {
	return &worker{Pair: pair, matched: dsp.NewFIR(pair.Filter)}
}

// adopt sets the cascade that add runs.
func (w *worker) adopt(c fiber.Cascade, kerr float32) {
	w.cascade = c
	w.kerr = kerr
	w.filters, w.angles = nil, nil
	for i, filter := range c.Filters {
		var angle fiber.Filter
		for _, radians := range c.Kerr[i] {
			angle = append(angle, complex(2*radians, 0))
		}
		w.filters = append(w.filters, dsp.NewFIR(filter.Taps()))
		w.angles = append(w.angles, dsp.NewFIR(angle.Taps()))
	}

	longest := segment*w.Every + len(w.Filter) + 2*c.Reach()
	size := (longest/layers.Tile + 1) * layers.Tile // whole rows, since scratch is used as a Matrix
	if len(w.scratch) < size {
		w.allocate(size)
	}
}

// allocate makes room for signals of so many samples.
func (w *worker) allocate(size int) {
	polarizations := len(w.Input)
	w.signals, w.conjugates, w.turns = nil, nil, nil
	for range len(w.filters) + 1 {
		w.signals = append(w.signals, newField(polarizations, size))
		w.conjugates = append(w.conjugates, newField(polarizations, size))
		w.turns = append(w.turns, dsp.Aligned(size))
	}
	w.joint = dsp.NewJointKerr(size)
	w.change = newField(polarizations, size)
	w.filtered = newField(polarizations, size)
	w.product = dsp.Aligned(size)
	w.scratch = dsp.Aligned(size)
	w.angle = dsp.Aligned(size)
	w.realPart = slices.Repeat([]float32{1, 0}, size)
}

// add adds to sums the products of the weights' slopes and the errors, each with
// each, over the segment from index at of the target. The errors come last.
func (w *worker) add(sums *mat.SymDense, at int, weights []weight) {
	for len(w.rows) <= len(weights) {
		w.rows = append(w.rows, dsp.Aligned(len(w.Input)*segment))
	}
	rows := w.rows[:len(weights)+1]

	reach := w.cascade.Reach() + len(w.Filter)/2
	for p, input := range w.Input {
		w.signals[0][p] = input[at*w.Every-reach : (at+segment)*w.Every+reach]
	}
	for step := range w.filters {
		w.forward(step)
		if len(weights) > 0 {
			w.record(step)
		}
	}
	w.measureErrors(rows[len(weights)], at)
	for i, by := range weights {
		w.findSlope(by)
		w.sample(rows[i], w.change)
	}

	for i, row := range rows {
		for j, other := range rows[:i+1] {
			sums.SetSym(j, i, sums.At(j, i)+dsp.Dot(dsp.Components(row), dsp.Components(other)))
		}
	}
}

// measureErrors sets dst to the output less the target. As in an effective SNR,
// each block of the target is first turned to the phase of the output.
func (w *worker) measureErrors(dst []complex64, at int) {
	w.sample(dst, w.signals[len(w.filters)])
	for p, target := range w.Target {
		for block := 0; block < segment; block += training.PhaseBlock {
			subtractTarget(dst[p*segment+block:][:training.PhaseBlock], target[at+block:])
		}
	}
}

// subtractTarget takes from a block its target, turned to the block's phase.
func subtractTarget(block, target []complex64) {
	dsp.AddRamp(block, target, -dsp.Alignment(block, target), 0, 0)
}

// edge returns the samples that a Kerr step loses at either end.
func (w *worker) edge() int { return len(w.cascade.Kerr[0]) - 1 }

// forward runs one step. It leaves y in w.conjugates, for record to conjugate.
func (w *worker) forward(step int) {
	x, y, z := w.signals[step], w.conjugates[step], w.signals[step+1]
	lost := len(w.cascade.Filters[step]) - 1
	y.resize(x.length() - 2*lost)
	z.resize(y.length() - 2*w.edge())
	for p := range y {
		w.filters[step].Apply(y[p], x[p])
	}
	if len(y) == 1 {
		dsp.KerrWide(z[0], y[0], w.cascade.Kerr[step], dsp.Components(w.scratch))
	} else {
		w.joint.Apply(fiber.Field(z), fiber.Field(y), w.cascade.Kerr[step])
	}
}

// record sets the conjugates and the turns of a step that has just run.
func (w *worker) record(step int) {
	conjugates, z := w.conjugates[step], w.signals[step+1]
	for _, samples := range conjugates {
		for n, y := range samples {
			samples[n] = complex(real(y), -imag(y))
		}
	}
	edge := w.edge()
	for n := range z.length() {
		var sum complex64
		for p := range z {
			sum += z[p][n] * conjugates[p][n+edge]
		}
		w.turns[step][n] = sum * complex(1/(z.power(n)+leastPower), 0)
	}
}

// findSlope sets w.change to the slope of the cascade's output by a weight.
func (w *worker) findSlope(by weight) {
	if by.direction == 0 {
		w.kerrSlope(by)
	} else {
		w.tapSlope(by)
	}
	for step := by.step + 1; step < len(w.filters); step++ {
		w.filtered.resize(w.conjugates[step].length())
		for p, filtered := range w.filtered {
			w.filters[step].Apply(filtered, w.change[p])
		}
		w.throughKerr(step)
	}
}

// kerrSlope sets w.change to the slope of a step's output by one of its Kerr
// factors: i z times the angle that the factor multiplies.
func (w *worker) kerrSlope(by weight) {
	y, z := w.conjugates[by.step], w.signals[by.step+1] // the conjugate has the power of y
	w.change.resize(z.length())
	edge := w.edge()
	for n := range z.length() {
		angle := w.kerr * y.power(n+edge-by.distance)
		if by.distance > 0 {
			angle += w.kerr * y.power(n+edge+by.distance)
		}
		for p, change := range w.change {
			change[n] = complex(-angle*imag(z[p][n]), angle*real(z[p][n]))
		}
	}
}

// tapSlope sets w.change to the slope of a step's output by a part of one of its
// taps. The filter is symmetric, so each tap but the centre acts on both sides.
func (w *worker) tapSlope(by weight) {
	centre := len(w.cascade.Filters[by.step]) - 1
	w.filtered.resize(w.conjugates[by.step].length())
	for p, input := range w.signals[by.step] {
		clear(w.filtered[p])
		dsp.AddRamp(w.filtered[p], input[centre+by.distance:], by.direction, 0, 0)
		if by.distance > 0 {
			dsp.AddRamp(w.filtered[p], input[centre-by.distance:], by.direction, 0, 0)
		}
	}
	w.throughKerr(by.step)
}

// throughKerr takes a change d of y, in w.filtered, through a Kerr step into w.change.
func (w *worker) throughKerr(step int) {
	d, z := w.filtered, w.signals[step+1]
	sum, product := w.scratch[:d.length()], w.product[:d.length()]
	dsp.Multiply(sum, d[0], w.conjugates[step][0], 1)
	for p := 1; p < len(d); p++ {
		dsp.Multiply(product, d[p], w.conjugates[step][p], 1)
		dsp.AddScaled(dsp.Components(sum), dsp.Components(product), 1)
	}
	layers.Matrix(dsp.Components(w.scratch)).Times(w.realPart)
	angle := w.angle[:z.length()]
	w.angles[step].Apply(angle, w.scratch)

	w.change.resize(z.length())
	for p, change := range w.change {
		dsp.Multiply(product[:len(angle)], angle, z[p], 1i)
		dsp.Multiply(change, d[p][w.edge():], w.turns[step], 1)
		dsp.AddScaled(dsp.Components(change), dsp.Components(product), 1)
	}
}

// sample passes x through the matched filter, and keeps one sample for each symbol.
func (w *worker) sample(dst []complex64, x field) {
	filtered := w.scratch[:segment*w.Every]
	for p, samples := range x {
		w.matched.Apply(filtered, samples)
		for i := range segment {
			dst[p*segment+i] = filtered[i*w.Every]
		}
	}
}
