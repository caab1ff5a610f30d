package layers

import (
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// soapBeta2 is the share of their past that the squares and the covariances keep in a step.
	soapBeta2 = 0.99
	// soapEpsilon only prevents a division by zero.
	soapEpsilon = 1e-15
	// The axes are found in each of the first steps, and then once in axesInterval.
	axesFirstSteps = 5
	axesInterval   = 40
)

// Soap is Adam along better axes, after Vyas et al., "SOAP: Improving and
// Stabilizing Shampoo using Adam".
//
// Adam scales each weight's step by itself, which is slow where a layer's inputs
// are strongly correlated, as a symbol and its feedback are. Soap keeps the
// covariances G G' and G' G of each dense layer's gradient G. Along their
// eigenvectors the parts of the gradient are nearly uncorrelated, and there it
// takes Adam's step. A layer with Tile or more inputs or outputs, and any other
// tensor, keeps its own axes.
type Soap struct {
	Adam // whose Square is along the axes
	// Axes holds each layer's covariances and eigenvectors, which a checkpoint must keep.
	Axes Matrix

	layers           []turnedLayer
	turned, movement []float32 // laid out as the weights are
	a, b, c          Matrix    // scratch space
}

// turnedLayer is a dense layer as one matrix, whose last column is the bias.
type turnedLayer struct {
	weight, bias    Tensor
	outputs, inputs axes
}

// axes is a covariance, and its eigenvectors as columns. Both are square, with zeros to their right.
type axes struct {
	size                int
	covariance, vectors Matrix
}

// NewSoap returns an optimiser for these parameters, with the Decay and Clip of adam.
func NewSoap(p *Params, adam Adam) *Soap {
	size := len(p.Values)
	adam.Mean, adam.Square = make([]float32, size), make([]float32, size)
	s := &Soap{
		Adam: adam, turned: make([]float32, size), movement: make([]float32, size),
		a: NewMatrix(Tile), b: NewMatrix(Tile), c: NewMatrix(Tile),
	}

	rows := 0
	for i := 1; i < len(p.Tensors); i++ {
		weight, bias := p.Tensors[i-1], p.Tensors[i]
		name, isWeight := strings.CutSuffix(weight.Name, ".weight")
		if !isWeight || bias.Name != name+".bias" || len(weight.Shape) != 2 || bias.size != weight.Shape[0] {
			continue
		}
		if out, in := weight.Shape[0], weight.Shape[1]; max(out, in) < Tile {
			s.layers = append(s.layers, turnedLayer{weight, bias, axes{size: out}, axes{size: in + 1}})
			rows += 2 * (out + in + 1)
		}
	}

	s.Axes = NewMatrix(rows)
	free := s.Axes
	for i := range s.layers {
		s.layers[i].outputs.begin(&free)
		s.layers[i].inputs.begin(&free)
	}
	return s
}

// begin takes its memory from free, and starts with the layer's own axes.
func (x *axes) begin(free *Matrix) {
	x.covariance, x.vectors = free.Take(x.size), free.Take(x.size)
	for i := range x.size {
		x.vectors[i*Tile+i] = 1
	}
}

// Step moves the parameters against grad. It skips a gradient that is not
// finite, and returns false.
func (s *Soap) Step(p *Params, grad []float32, rate float64) bool {
	norm := math.Sqrt(dsp.Dot(grad, grad))
	if math.IsNaN(norm) || math.IsInf(norm, 0) {
		return false
	}
	s.Steps++
	dsp.Scale(s.turned, grad, float32(min(1, s.Clip/norm)))
	dsp.Scale(s.Mean, s.Mean, beta1)
	dsp.AddScaled(s.Mean, s.turned, 1-beta1)
	copy(s.movement, s.Mean)

	for i := range s.layers {
		layer := &s.layers[i]
		s.observe(layer, s.turned)
		s.turn(layer, s.turned)
		s.turn(layer, s.movement)
	}
	unbias := float32(1 / (1 - math.Pow(soapBeta2, float64(s.Steps))))
	for i, g := range s.turned {
		s.Square[i] = soapBeta2*s.Square[i] + (1-soapBeta2)*g*g
		s.movement[i] /= float32(math.Sqrt(float64(s.Square[i]*unbias))) + soapEpsilon
	}
	for i := range s.layers {
		layer := &s.layers[i]
		s.turnBack(layer, s.movement)
		if s.Steps <= axesFirstSteps || s.Steps%axesInterval == 0 {
			s.findAxes(layer)
		}
	}

	step := float32(rate / (1 - math.Pow(beta1, float64(s.Steps))))
	for _, t := range p.Tensors {
		if t.Frozen {
			continue
		}
		values := t.In(p.Values)
		if t.Decays {
			dsp.Scale(values, values, float32(1-rate*s.Decay))
		}
		dsp.AddScaled(values, t.In(s.movement), -step)
	}
	return true
}

// gather copies the layer's part of all into the top of space, and returns that.
func (l *turnedLayer) gather(space Matrix, all []float32) Matrix {
	m := space.Rows(0, l.outputs.size)
	clear(m)
	in := l.inputs.size - 1
	for row, bias := range l.bias.In(all) {
		copy(m.Row(row), l.weight.In(all)[row*in:(row+1)*in])
		m[row*Tile+in] = bias
	}
	return m
}

// scatter is the inverse of gather.
func (l *turnedLayer) scatter(all []float32, m Matrix) {
	in := l.inputs.size - 1
	for row := range l.outputs.size {
		copy(l.weight.In(all)[row*in:(row+1)*in], m.Row(row))
		l.bias.In(all)[row] = m[row*Tile+in]
	}
}

// noBias lets product set its result, where nil would add to it.
var noBias = make([]float32, Tile)

// multiply sets dst to a b, and multiplyTransposed sets it to a' b.
func multiply(dst, a, b Matrix)           { product(dst, noBias, a, b, Tile, 1) }
func multiplyTransposed(dst, a, b Matrix) { product(dst, noBias, a, b, 1, Tile) }

// transpose writes the transpose of so many columns of m to the top of space, and returns that.
func transpose(space, m Matrix, columns int) Matrix {
	dst := space.Rows(0, columns)
	clear(dst)
	for row := range m.Height() {
		for column, value := range m.Row(row)[:columns] {
			dst[column*Tile+row] = value
		}
	}
	return dst
}

// observe takes a gradient into the covariances. Their scale does not matter.
func (s *Soap) observe(l *turnedLayer, grad []float32) {
	g := l.gather(s.a, grad)
	l.inputs.observe(g)
	l.outputs.observe(transpose(s.b, g, l.inputs.size))
}

func (x *axes) observe(g Matrix) {
	dsp.Scale(x.covariance, x.covariance, soapBeta2)
	product(x.covariance, nil, g, g, 1, Tile)
}

// turn replaces the layer's part G of all with U' G V, for the eigenvectors U and V.
func (s *Soap) turn(l *turnedLayer, all []float32) {
	s.change(l, all, l.outputs.vectors, l.inputs.vectors)
}

// change replaces the layer's part G of all with left' G right.
func (s *Soap) change(l *turnedLayer, all []float32, left, right Matrix) {
	g := l.gather(s.a, all)
	half := s.b[:len(g)]
	multiplyTransposed(half, left, g)
	multiply(g, half, right)
	l.scatter(all, g)
}

// turnBack is the inverse of turn.
func (s *Soap) turnBack(l *turnedLayer, all []float32) {
	g := l.gather(s.a, all)
	half := s.b[:len(g)]
	multiply(half, l.outputs.vectors, g)
	multiply(g, half, transpose(s.c, l.inputs.vectors, l.inputs.size))
	l.scatter(all, g)
}

// findAxes renews the eigenvectors, and carries the squares over to them.
func (s *Soap) findAxes(l *turnedLayer) {
	s.change(l, s.Square, l.outputs.renew(), l.inputs.renew())
}

// renew finds the eigenvectors again. It returns the squared cosines from each
// old one to each new one, which say how uncorrelated variances are shared out.
func (x *axes) renew() Matrix {
	covariance := mat.NewSymDense(x.size, nil)
	for i := range x.size {
		for j := i; j < x.size; j++ {
			covariance.SetSym(i, j, float64(x.covariance[i*Tile+j]))
		}
	}

	old := NewMatrix(x.size)
	copy(old, x.vectors)
	var eigen mat.EigenSym
	if eigen.Factorize(covariance, true) { // or else the old ones serve on
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		for i := range x.size {
			for j, value := range vectors.RawRowView(i) {
				x.vectors[i*Tile+j] = float32(value)
			}
		}
	}

	shares := NewMatrix(x.size)
	multiplyTransposed(shares, old, x.vectors)
	shares.Times(shares)
	return shares
}
