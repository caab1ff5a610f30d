// Command instructions does a little work with each family of kernels and with
// its twin, for scripts/instructions to count under an emulator. The cases of
// package bench are too long for that, since the emulator logs every branch.
//
// Its arguments are the names of cases, and none means all. For each stretch of
// work between two calls of mark, it prints the case, the level of the kernels,
// the number of items and their name.
package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/iqloop/iqloop/codecs/bp"
	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/codecs/lte"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/fading"
	"github.com/iqloop/iqloop/internal/isa"
	"github.com/iqloop/iqloop/internal/layers"
)

// size is the number of samples in one call.
const size = 4096

// job is work that handles so many items each time that it is called.
type job struct {
	items int
	work  func()
}

type workload struct {
	name, item string
	prepare    func() job
}

var workloads = []workload{
	{"noise", "sample", noise},
	{"fir_64_real_taps", "sample", func() job { return fir(64, 1) }},
	{"fir_16_complex_taps", "sample", func() job { return fir(16, 1i) }},
	{"fir_4096_taps", "sample", longFIR},
	{"rotate", "sample", rotate},
	{"fft_4096", "sample", fft},
	{"eva_9_paths", "sample", eva},
	{"ramp", "sample", streaming(func(y, x []complex64, _ int64) { dsp.AddRamp(y, x, 1i, 1e-4, 0) })},
	{"phasors", "sample", streaming(func(y, x []complex64, _ int64) { dsp.Phasors(y, dsp.Components(x)) })},
	{"resample", "sample", resample},
	{"to_ci16", "sample", func() job { return convert(dsp.CI16, true) }},
	{"from_ci16", "sample", func() job { return convert(dsp.CI16, false) }},
	{"to_cu8", "sample", func() job { return convert(dsp.CU8, true) }},
	{"from_cu8", "sample", func() job { return convert(dsp.CU8, false) }},
	{"kerr", "sample", streaming(func(_, x []complex64, _ int64) { dsp.Kerr(x, 0.1) })},
	{"matrix_product", "multiplication", product},
	{"tanh", "value", streaming(func(_, x []complex64, _ int64) { layers.Matrix(dsp.Components(x)[:size]).Tanh() })},
	{"viterbi_k7", "bit", func() job { return decode(must(lte.NewConvolutional(1024, 2)), 8) }},
	{"wimax_min_sum", "bit", func() job { return wimax(0.825) }},
	{"wimax_sum_product", "bit", func() job { return wimax(0) }},
	{"turbo", "bit", turbo},
}

func main() {
	runtime.LockOSThread() // Only the marking thread is counted.
	debug.SetGCPercent(-1)

	names := os.Args[1:]
	for _, name := range names {
		if !slices.ContainsFunc(workloads, func(w workload) bool { return w.name == name }) {
			log.Fatalf("unknown case %q", name)
		}
	}
	for _, w := range workloads {
		if len(names) > 0 && !slices.Contains(names, w.name) {
			continue
		}
		isa.Each(func(level isa.Level) {
			prepared := w.prepare()
			if w.item == "sample" {
				prepared.work() // The start of a stream may build tables.
			}
			mark()
			prepared.work()
			mark()
			fmt.Println(w.name, level, prepared.items, w.item)
		})
	}
}

// mark shows in the emulator's log by its name.
//
//go:noinline
func mark() {}

// must is for constructors whose arguments are known to be good.
func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func signal(n int) []complex64 {
	x := dsp.Aligned(n)
	dsp.NewRandom(1, "signal").AddGaussian(x, 0, 1)
	return x
}

// streaming prepares a job for a kernel that reads x and writes y.
func streaming(kernel func(y, x []complex64, at int64)) func() job {
	return func() job {
		x, y := signal(size), dsp.Aligned(size)
		var at int64
		return job{size, func() {
			kernel(y, x, at)
			at += size
		}}
	}
}

func noise() job {
	random := dsp.NewRandom(1, "noise")
	return streaming(func(y, _ []complex64, at int64) { random.AddGaussian(y, at, 0.01) })()
}

func fir(taps int, tap complex64) job {
	filter := dsp.NewFIR(slices.Repeat([]complex64{tap}, taps))
	return streaming(func(y, x []complex64, _ int64) { filter.Process(y, x) })()
}

func longFIR() job {
	filter := dsp.NewConvolver(signal(4096))
	return streaming(func(y, x []complex64, _ int64) { filter.Process(y, x) })()
}

func rotate() job {
	rotator := dsp.NewRotator(dsp.TurnsOf(1, 628))
	return streaming(func(y, x []complex64, at int64) { rotator.Rotate(y, x, at, 0) })()
}

func fft() job {
	plan := must(dsp.NewFFT(size))
	return streaming(func(y, x []complex64, _ int64) { plan.Forward(y, x) })()
}

// eva is LTE's profile at 30.72 MS/s, with a Doppler shift of 70 Hz.
func eva() job {
	const rate, doppler = 30.72e6, 70
	profiles := fading.Profiles()
	profile := profiles[slices.IndexFunc(profiles, func(p fading.Profile) bool { return p.Name == "eva" })]
	var paths []fading.Path
	for i, ns := range profile.Delays {
		paths = append(paths, fading.Path{Delay: ns * 1e-9 * rate, Scattered: math.Pow(10, profile.DB[i]/10)})
	}
	channel := fading.New(paths, doppler/rate, dsp.NewRandom(1, "fading"))
	return streaming(func(_, x []complex64, at int64) { channel.Process(x, at) })()
}

// resample corrects a clock by 20 parts per million.
func resample() job {
	resampler := dsp.NewResampler(1, 1+20e-6)
	return streaming(func(_, x []complex64, at int64) { resampler.Process(x, at, false) })()
}

func convert(format dsp.Format, encode bool) job {
	raw := make([]byte, size*format.Size())
	if encode {
		return streaming(func(_, x []complex64, _ int64) { format.Encode(raw, x, 4) })()
	}
	return streaming(func(y, _ []complex64, _ int64) { format.Decode(y, raw, 4) })()
}

func product() job {
	const inputs, outputs = 50, 48
	x, y := layers.NewMatrix(inputs), layers.NewMatrix(outputs)
	weights, bias := make([]float32, inputs*outputs), make([]float32, outputs)
	return job{layers.Tile * inputs * outputs, func() { layers.Product(y, bias, weights, x) }}
}

// decoder is the receiving half of a codecs.Binary.
type decoder interface {
	Sizes() (k, n int)
	DecodeRatios(message []byte, llr []float32)
}

// decode takes blocks of pure noise, so that no decoder can stop early.
func decode(d decoder, blocks int) job {
	k, n := d.Sizes()
	message := make([]byte, blocks*k)
	llr := dsp.Components(signal(blocks * n / 2))
	return job{len(message), func() { d.DecodeRatios(message, llr) }}
}

// wimax runs ten layered iterations of min-sum with this scale, or of sum-product if it is 0.
func wimax(minSum float32) job {
	h := linear.WiMAX()
	options := bp.Options{Iterations: 10, Layered: true, MinSum: minSum, Damping: 1}
	return decode(bp.New(must(linear.New(h)), h, options), 8)
}

// turbo runs six whole iterations on LTE's longest block.
func turbo() job {
	code := must(lte.NewTurbo(6144, 6))
	code.SetEarlyStop(false)
	return decode(code, 1)
}
