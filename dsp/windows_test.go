package dsp

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

func TestKerrEqualsItsDefinition(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for _, radians := range []float32{0, 0.05, -3} {
			x := check.Signal(1, 1003)
			want := slices.Clone(x)
			for i, v := range x[:1002] {
				want[i] = v * complex64(cmplx.Rect(1, float64(radians)*math.Pow(cmplx.Abs(complex128(v)), 2)))
			}
			for _, near := range [][]float32{nil, {0.1}, {0.1, -0.2, 0.05}} {
				wide := make([]complex64, 995)
				weights, scratch := append([]float32{radians}, near...), make([]float32, len(x))
				check.NoAllocs(t, func() { KerrWide(wide, x, weights, scratch) })
				for i := range wide {
					for d, weight := range near {
						centre := i + len(near)
						wide[i] *= complex64(cmplx.Rect(1, -float64(weight*(Power(x[centre-d-1])+Power(x[centre+d+1])))))
					}
				}
				check.Samples(t, wide, want[len(near):][:len(wide)], 4e-5)
			}
			Kerr(x[:1002], radians)
			check.Samples(t, x, want, 4e-5)
			check.NoAllocs(t, func() { Kerr(x, radians) })
		}
	})
}

func TestConvolverEqualsTheDirectFilter(t *testing.T) {
	for _, n := range []int{1, 64, 65, 1000, 5000} {
		taps, x := check.Signal(2, n), check.Signal(1, 12_000)
		want, filter := make([]complex64, len(x)), NewConvolver(taps)
		NewFIR(taps).Process(want, x)
		for part := range slices.Chunk(x, 333) {
			filter.Process(part, part)
		}
		check.Samples(t, x, want, 2e-5*math.Sqrt(float64(n)))
	}
}

func TestWindowsKeepEverySampleAtItsIndexAcrossGaps(t *testing.T) {
	middle := func(dst, src []complex64, at int64) {
		for i := range dst {
			dst[i] = src[3+i] - complex(float32(at+3+int64(i)), 0)
		}
	}
	windows, seen := NewWindows(Window{Before: 3, Hop: 16, After: 20, Out: 16}, middle, middle), map[int64]bool{}
	for _, span := range [][2]int64{{5, 70}, {70, 71}, {75, 76}, {200, 300}, {300, 300}} {
		var x []complex64
		for i := span[0]; i < span[1]; i++ {
			x = append(x, complex(float32(i), 1))
		}
		y, at := windows.Process(x, span[0], x == nil)
		for i, v := range y {
			check.Equal(t, "a sample", v, 1i)
			seen[at+int64(i)] = true
		}
	}
	check.Equal(t, "samples", len(seen), 66+1+100)
}
