package dsp

import (
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func convolve(x, taps []complex64) []complex64 {
	y := make([]complex64, len(x))
	for i := range y {
		var sum complex128
		for j := 0; j < len(taps) && j <= i; j++ {
			sum += complex128(taps[j]) * complex128(x[i-j])
		}
		y[i] = complex64(sum)
	}
	return y
}

func TestFIR(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		x := check.Signal(1, 2500)
		for _, n := range []int{1, 2, 15, 16, 33, 64, 101} {
			complexTaps, realTaps := check.Signal(2, n), check.Signal(3, n)
			for i, tap := range realTaps {
				realTaps[i] = complex(real(tap), 0)
			}
			for _, taps := range [][]complex64{complexTaps, realTaps} {
				f, whole, cut := NewFIR(taps), make([]complex64, len(x)), make([]complex64, len(x))
				f.Process(whole, x)
				check.Samples(t, whole, convolve(x, taps), 2e-5)

				f = NewFIR(taps)
				copy(cut, x)
				for at, step := 0, 1; at < len(x); at, step = at+step, step+7 {
					part := cut[at:min(at+step, len(x))]
					f.Process(part, part)
				}
				check.Samples(t, cut, whole, 0)
				check.NoAllocs(t, func() { f.Process(cut, x) })
			}
		}
	})
}
