package layers

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// The target is the small difference of two inputs that are nearly equal, so the
// weights must be 20 and -20, and the bias 1.
func TestSoapSolvesALeastSquaresProblemThatIsBadlyConditioned(t *testing.T) {
	const steps = 600
	random := rand.New(rand.NewPCG(1, 2))
	x, target := NewMatrix(2), NewMatrix(1)
	for i := range Tile {
		common, difference := float32(random.NormFloat64()), float32(random.NormFloat64())
		x[i], x[Tile+i] = common+difference/20, common
		target[i] = difference + 1
	}

	check.Kernels(t, func(t *testing.T) {
		var p Params
		layer := NewDense(&p, "layer", 2, 1)
		soap := NewSoap(&p, Adam{Clip: math.Inf(1)})
		y, grad := NewMatrix(1), make([]float32, len(p.Values))
		for step := range steps {
			layer.Forward(y, x)
			y.Add(target, -1)
			clear(grad)
			layer.Backward(grad, nil, y, x)
			check.Equal(t, "stepped", soap.Step(&p, grad, 0.3*(1-float64(step)/steps)), true)
		}
		for i, want := range []float64{20, -20, 1} {
			check.Near(t, "weight", float64(p.Values[i]), want, 0.2)
		}

		grad[0] = float32(math.NaN())
		check.Equal(t, "stepped on NaN", soap.Step(&p, grad, 1), false)
	})
}
