package dsp

import (
	"math/cmplx"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func TestJointKerrTurnsBothByTheSummedPower(t *testing.T) {
	const count = 37
	radians := []float32{0.3, -0.2, 0.1}
	src := [2][]complex64{check.Signal(1, count+4), check.Signal(2, count+4)}
	power := func(i int) float32 { return Power(src[0][i]) + Power(src[1][i]) }

	var want [2][]complex64
	for i := 2; i < count+2; i++ {
		angle := 0.3*power(i) - 0.2*(power(i-1)+power(i+1)) + 0.1*(power(i-2)+power(i+2))
		for p := range want {
			want[p] = append(want[p], src[p][i]*complex64(cmplx.Rect(1, float64(angle))))
		}
	}

	check.Kernels(t, func(t *testing.T) {
		got := [2][]complex64{make([]complex64, count), make([]complex64, count)}
		kerr := NewJointKerr(count + 4)
		check.NoAllocs(t, func() { kerr.Apply(got, src, radians) })
		check.Samples(t, got[0], want[0], 1e-5)
		check.Samples(t, got[1], want[1], 1e-5)
	})
}
