package fiber

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

func propagate(t *testing.T, steps []Step, x []complex64) []complex64 {
	t.Helper()
	stream, err := Fourier(steps, 2, nil)
	check.OK(t, err)
	y, _ := stream.Process(x, 0, true)
	return y
}

// pulses returns a train at 1 ps a sample, so that some lie across the windows' edges.
func pulses(shape func(ps float64) float64) []complex64 {
	x := make([]complex64, 9000)
	for i := range x {
		x[i] = complex(float32(shape(float64(i%600-300))), 0)
	}
	return x
}

func magnitudes(x []complex64) (y []complex64) {
	for _, v := range x {
		y = append(y, complex(float32(cmplx.Abs(complex128(v))), 0))
	}
	return y
}

// The width grows by sqrt(1 + (z beta2 / width^2)^2).
func TestAGaussianPulseBroadens(t *testing.T) {
	const width, km = 10.0, 10.0
	link := Link{Spans: 1, SpanKm: km, LossDB: 0.2, Beta2: -20, Bandwidth: 1e12}
	wider := math.Hypot(1, km*20/(width*width))
	got := propagate(t, link.Forward(4), pulses(func(ps float64) float64 { return math.Exp(-ps * ps / (2 * width * width)) }))
	check.Samples(t, magnitudes(got), pulses(func(ps float64) float64 { return math.Exp(-ps*ps/(2*width*width*wider*wider)) / math.Sqrt(wider) }), 1e-5)
}

func TestASolitonKeepsItsShape(t *testing.T) {
	const width = 10.0 // so the dispersion length is 5 km
	link := Link{Spans: 5, SpanKm: 5, Beta2: -20, Gamma: 2, LaunchDBm: 20, Bandwidth: 1e12}
	x := pulses(func(ps float64) float64 { return 1 / math.Cosh(ps/width) })
	got := propagate(t, link.Forward(50), x)
	check.Samples(t, magnitudes(got), x, 1e-3)
	check.Near(t, "its phase", cmplx.Phase(complex128(got[300])), 2.5, 0.01)
}

func TestFineBackpropagationReturnsTheInput(t *testing.T) {
	link := Link{Spans: 3, SpanKm: 80, LossDB: 0.2, Beta2: -21.683, Gamma: 1.3, LaunchDBm: 8, Bandwidth: 64.2e9}
	x, low := check.Signal(1, 12_000), make([]complex64, 61)
	for i := range low {
		low[i] = complex(float32(0.38*math.Exp(-float64((i-30)*(i-30))/32)), 0)
	}
	clear(x[:500])
	clear(x[11_000:])
	dsp.NewFIR(low).Process(x, x)
	y := slices.Clone(propagate(t, link.Forward(100), x))
	check.Samples(t, propagate(t, link.Backward(100), y), x, 1e-3)
	linear := propagate(t, link.Backward(0), y)
	dsp.AddScaled(dsp.Components(linear), dsp.Components(x), -1)
	check.Equal(t, "the linear receiver fails", dsp.Energy(linear) > 0.1*dsp.Energy(x), true)
}

func TestLeastSquaresFitsItsBandAndKeepsItsLimit(t *testing.T) {
	const dispersion = 0.397
	f := LeastSquares(dispersion, 9, 0.6, 1.05)
	for w := 0.0; w < math.Pi; w += 0.01 {
		h := complex128(f[0])
		for i, tap := range f[1:] {
			h += complex128(tap) * complex(2*math.Cos(w*float64(i+1)), 0)
		}
		if w < 0.55*math.Pi && cmplx.Abs(h-ideal(dispersion, w)) > 5e-3 || cmplx.Abs(h) > 1.055 {
			t.Fatalf("the response at %g is %g", w, h)
		}
	}
}
