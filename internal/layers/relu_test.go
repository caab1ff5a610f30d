package layers

import (
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func TestReLUKeepsOnlyPositiveValues(t *testing.T) {
	values, slope := Matrix{-3, -1e-20, 1e-20, 2.5}, make(Matrix, 4)
	values.ReLU(slope)
	check.Equal(t, "values", slices.Equal(values, Matrix{0, 0, 1e-20, 2.5}), true)
	check.Equal(t, "slopes", slices.Equal(slope, Matrix{0, 0, 1, 1}), true)
}
