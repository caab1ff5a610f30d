package bench

import (
	"context"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/pipeline"
)

var cases = []benchmark{
	{"awgn", "msps", awgn},
	{"fir_64_real_taps", "msps", fir},
	{"rotate", "msps", rotate},
	{"fft_4096", "msps", fft},
	{"eva_9_paths", "msps", channel("{type: fading, profile: eva, doppler_hz: 70}")},
	{"tdl_a_100ns", "msps", channel("{type: fading, profile: tdl-a, delay_spread: 100ns, doppler_hz: 70}")},
	{"rician_flat", "msps", channel("{type: fading, k_factor: 4, direct_doppler: 0.7, doppler_hz: 70}")},
	{"awgn_cfo_sfo_taps", "msps", channel("{type: sfo, ppm: 20}, {type: fir, taps: [1, 0.3j, 0.1, 0.05j]}, {type: cfo, hz: 30720}, {type: awgn, snr_db: 20}")},
	{"to_ci16", "msps", convert(dsp.CI16, true)},
	{"from_ci16", "msps", convert(dsp.CI16, false)},
	{"to_cu8", "msps", convert(dsp.CU8, true)},
	{"from_cu8", "msps", convert(dsp.CU8, false)},
	{"sgemm_1024x50x150", "mflops", sgemm},
	{"gru_feedback_infer", "blocks_per_s", infer(paperGRU)},
	{"gru_feedback_train", "blocks_per_s", trainStep(paperGRU)},
	{"mlp_feedback_infer", "blocks_per_s", infer(smallMLP)},
	{"mlp_feedback_train", "blocks_per_s", trainStep(smallMLP)},
}

const size = 4096

// streaming makes a job of a kernel that reads x and writes y.
func streaming(kernel func(y, x []complex64, at int64)) (job, error) {
	x, y, at := dsp.Aligned(size), dsp.Aligned(size), int64(0)
	dsp.NewRandom(1, "signal").AddGaussian(x, 0, 1)
	return job{size, func() {
		kernel(y, x, at)
		at += size
	}}, nil
}

func awgn() (job, error) {
	random := dsp.NewRandom(1, "awgn")
	return streaming(func(y, x []complex64, at int64) {
		copy(y, x)
		random.AddGaussian(y, at, 0.01)
	})
}

func fir() (job, error) {
	taps := make([]complex64, 64)
	for i := range taps {
		taps[i] = complex(1/float32(i+1), 0)
	}
	filter := dsp.NewFIR(taps)
	return streaming(func(y, x []complex64, _ int64) { filter.Process(y, x) })
}

func rotate() (job, error) {
	rotator := dsp.NewRotator(dsp.TurnsOf(1, 628))
	return streaming(func(y, x []complex64, at int64) { rotator.Rotate(y, x, at, 0) })
}

func fft() (job, error) {
	plan, err := dsp.NewFFT(size)
	if err != nil {
		return job{}, err
	}
	return streaming(func(y, x []complex64, _ int64) { plan.Forward(y, x) })
}

func convert(format dsp.Format, encode bool) func() (job, error) {
	return func() (job, error) {
		raw := make([]byte, size*format.Size())
		if encode {
			return streaming(func(_, x []complex64, _ int64) { format.Encode(raw, x, 4) })
		}
		return streaming(func(y, _ []complex64, _ int64) { format.Decode(y, raw, 4) })
	}
}

// channel times a whole link in memory at 30.72 MS/s: as in the peer, the
// source and the building of the stages count too.
func channel(stages string) func() (job, error) {
	return func() (job, error) {
		config, err := pipeline.Parse("bench", "{rate: 30.72M, frame: 4096, stop: {samples: 1e7}, channel: ["+stages+"]}")
		if err != nil {
			return job{}, err
		}
		link, err := config.Check()
		if err != nil {
			return job{}, err
		}
		_, err = link.Simulate(context.Background(), nil)
		return job{1e7, func() { _, _ = link.Simulate(context.Background(), nil) }}, err // it has just run without error
	}
}
