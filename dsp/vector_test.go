package dsp

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/isa"
)

var oddLengths = []int{0, 1, 15, 16, 17, 31, 33, 64, 100, 1023, 2049}

// sameOnEveryCPU runs a kernel at odd lengths and alignments, with guard
// values on both sides, and wants exactly what the Go twin gives.
func sameOnEveryCPU(t *testing.T, kernel func(x, other []complex64)) {
	t.Helper()
	for _, n := range oddLengths {
		var want []complex64
		isa.Each(func(level isa.Level) {
			guarded := check.Signal(1, n+6)
			kernel(guarded[3:3+n], check.Signal(2, n+1)[1:])
			if level == isa.Go {
				want = guarded
			}
			check.Samples(t, guarded, want, 0)
		})
	}
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	for name, kernel := range map[string]func(x, other []complex64){
		"scale":     func(x, o []complex64) { Scale(Components(x), Components(o), 0.3) },
		"addScaled": func(x, o []complex64) { AddScaled(Components(x), Components(o), -1.7) },
		"quantize":  func(x, _ []complex64) { Quantize(Components(x), 5, 1.5) },
		"rotate":    func(x, o []complex64) { NewRotator(TurnsOf(1, 7)).Rotate(x, o, 501, 0) },
		"ramp":      func(x, o []complex64) { AddRamp(x, o, 1+2i, 0.01-0.02i, 3) },
		"phasors":   func(x, o []complex64) { Phasors(x, Components(o)) },
		"gauss":     func(x, _ []complex64) { NewRandom(1, "t").AddGaussian(x, 77, 0.5) },
		"extremes": func(x, o []complex64) {
			if len(x) > 0 {
				x[0] = complex(Extremes(Components(o)))
			}
		},
		"formats": func(x, o []complex64) {
			for _, f := range []Format{CI16, CI8, CU8} {
				raw := make([]byte, len(o)*f.Size())
				clipped := f.Encode(raw, o, 1)
				f.Decode(o, raw, 1.25)
				AddScaled(Components(x), Components(o), float32(1+clipped))
			}
		},
	} {
		t.Run(name, func(t *testing.T) { sameOnEveryCPU(t, kernel) })
	}
}

func TestEnergy(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		x := slices.Repeat([]complex64{0.6 + 0.8i}, 3_000_001)
		check.Near(t, "energy", Energy(x), 3_000_001, 3)
	})
}

func TestQuantizeLevels(t *testing.T) {
	x := []float32{-9, -2.1, -1.9, -0.1, 0.1, 2.1, 9}
	Quantize(x, 2, 3)
	if want := []float32{-3, -3, -1, -1, 1, 3, 3}; !slices.Equal(x, want) {
		t.Errorf("got %v, want %v", x, want)
	}
}

func TestFormatsKeepEveryCode(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		raw := make([]byte, 1<<17)
		for i := range 1 << 16 {
			raw[2*i], raw[2*i+1] = byte(i), byte(i>>8)
		}
		for _, f := range []Format{CI16, CI8, CU8} {
			x, back := make([]complex64, len(raw)/f.Size()), make([]byte, len(raw))
			f.Decode(x, raw, 1)
			check.Equal(t, "clipped", f.Encode(back, x, 1), 0)
			check.Equal(t, f.String()+" survives", bytes.Equal(raw, back), true)
		}
	})
}

func TestFormatsScaleAndSaturate(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		nan, inf := float32(math.NaN()), float32(math.Inf(1))
		x := slices.Repeat([]complex64{complex(0.5, -1), complex(inf, nan)}, 16)
		for f, want := range map[Format][]byte{
			CU8: {192, 0, 255, 0}, CI8: {64, 128, 127, 128}, CI16: {0, 64, 0, 128, 255, 127, 0, 128},
		} {
			raw := make([]byte, len(x)*f.Size())
			check.Equal(t, "clipped", f.Encode(raw, x, 1), 32)
			check.Equal(t, f.String(), string(raw), string(bytes.Repeat(want, 16)))
		}
	})
}

func TestRotatorKeepsItsPhase(t *testing.T) {
	const hz, rate, start = -12345, 30_720_000, 1_000_000_000_001
	x := slices.Repeat([]complex64{1}, 2000)
	NewRotator(TurnsOf(hz, rate)).Rotate(x, x, start, 0)
	want := make([]complex64, len(x))
	for i := range want {
		sin, cos := math.Sincos(2 * math.Pi * float64((start+int64(i))%rate*hz%rate) / rate)
		want[i] = complex64(complex(cos, sin))
	}
	check.Samples(t, x, want, 1e-6)
}
