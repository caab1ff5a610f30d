package dsp

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// convolve is the definition of a filter, in double precision.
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

// inPieces calls f with ever longer pieces of x, and the index of each.
func inPieces(x []complex64, f func(piece []complex64, at int64)) {
	at := 0
	for size := 1; at < len(x); size += 7 {
		f(x[at:min(at+size, len(x))], int64(at))
		at += size
	}
}

func TestFIREqualsItsDefinitionHoweverTheStreamIsCut(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		x := check.Signal(1, 2500)
		for _, n := range []int{1, 2, 7, 15, 16, 21, 27, 33, 64, 101} {
			complexTaps, realTaps := check.Signal(2, n), check.Signal(3, n)
			for i, tap := range realTaps {
				realTaps[i] = complex(real(tap), 0)
			}
			for _, taps := range [][]complex64{complexTaps, realTaps} {
				whole := make([]complex64, len(x))
				NewFIR(taps).Process(whole, x)
				check.Samples(t, whole, convolve(x, taps), 2e-5)

				f := NewFIR(taps)
				cut := slices.Clone(x)
				inPieces(cut, func(piece []complex64, _ int64) { f.Process(piece, piece) })
				check.Samples(t, cut, whole, 0)
				check.NoAllocs(t, func() { f.Process(cut, x) })
			}
		}
	})
}

// The lengths lie on both sides of those at which a part or a level is added.
func TestConvolverEqualsItsDefinitionHoweverTheStreamIsCut(t *testing.T) {
	for _, n := range []int{1, 65, 513, 514, 1025, 4096, 8193} {
		taps, x := check.Signal(2, n), check.Signal(1, 2*n+700)
		want := make([]complex64, len(x))
		if n <= 1025 {
			want = convolve(x, taps)
		} else {
			NewFIR(taps).Process(want, x)
		}

		check.Kernels(t, func(t *testing.T) {
			whole := make([]complex64, len(x))
			NewConvolver(taps).Process(whole, x)
			check.Samples(t, whole, want, 2e-5*math.Sqrt(float64(n)))

			filter, cut := NewConvolver(taps), slices.Clone(x)
			inPieces(cut, func(piece []complex64, _ int64) { filter.Process(piece, piece) })
			check.Samples(t, cut, whole, 0)
			check.NoAllocs(t, func() { filter.Process(cut, x[:700]) })
		})
	}
}

func BenchmarkConvolver(b *testing.B) {
	for _, taps := range []int{400, 4096, 32768} {
		for _, frame := range []int{256, 300, 4096} {
			b.Run(fmt.Sprintf("taps=%d/frame=%d", taps, frame), func(b *testing.B) {
				filter := NewConvolver(check.Signal(2, taps))
				x, y := check.Signal(1, frame), Aligned(frame)
				for b.Loop() {
					filter.Process(y, x)
				}
				b.ReportMetric(float64(b.N*frame)/b.Elapsed().Seconds()/1e6, "MS/s")
			})
		}
	}
}

func TestNoTapsGiveSilence(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		filters := []func(dst, src []complex64){NewFIR(nil).Process, NewFIR(nil).Apply, NewConvolver(nil).Process}
		for _, filter := range filters {
			y := check.Signal(2, 300)
			filter(y, check.Signal(1, len(y)))
			check.Samples(t, y, make([]complex64, len(y)), 0)
		}
	})
}
