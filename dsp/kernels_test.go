package dsp

import (
	"math"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// A kernel that is called through a function value would move these arrays to the heap.
func TestKernelsLeaveTheCallersArraysOnTheStack(t *testing.T) {
	random := NewRandom(1, "t")
	filter := NewFIR([]complex64{1, 2i})
	check.Kernels(t, func(t *testing.T) {
		check.NoAllocs(t, func() {
			var x, y [128]complex64
			var values [128]float32
			var raw [512]byte
			random.AddGaussian(x[:], 0, 1)
			filter.Apply(y[:64], x[:])
			Multiply(y[:], y[:], x[:], 1i)
			AddRamp(y[:], x[:], 1, 0, 0)
			Scale(values[:], Components(x[:]), 2)
			Phasors(y[:], values[:])
			Kerr(y[:], 1)
			CI16.Encode(raw[:], y[:], 1)
		})
	})
}

// Processors differ in how a minimum treats the two kinds of NaN, and a file may hold either.
func TestEveryKindOfNaNIsTreatedAlike(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for _, bits := range []uint32{0x7fc00000, 0xffc00000, 0x7f800001, 0xffa00000} {
			x := make([]complex64, 64)
			values := Components(x)
			values[0], values[1] = -2, 3
			values[32], values[33] = math.Float32frombits(bits), math.Float32frombits(bits)

			low, high := Extremes(values)
			check.Equal(t, "extremes", [2]float32{low, high}, [2]float32{-2, 3})

			raw := make([]byte, len(values))
			check.Equal(t, "clipped", CI8.Encode(raw, x, 4), 2)
			check.Equal(t, "code", int8(raw[32]), -128)

			Quantize(values, 4, 1)
			check.Equal(t, "level", values[32], -1)
		}
	})
}
