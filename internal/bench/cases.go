package bench

import (
	"context"
	"fmt"
	"strings"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/pipeline"
)

var cases = append([]benchmark{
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
	{"dbp_25_steps", "msps", receiver("{type: dbp, " + fiber + "}")},
	{"ldbp_77_taps", "msps", receiver("{type: ldbp, model: fiber-ldbp-77, " + fiber + "}")},
	{"fir_4096_taps", "msps", receiver("{type: fir, taps: [" + strings.Repeat("0.01j, ", 4095) + "1]}")},
	{"expansion_forward", "msps", expansion("forward")},
	{"expansion_best", "msps", expansion("best")},
	{"viterbi_k7_bits", "msps", decoder("{type: convolutional, k: 4096, rate: 1/2}", 3, perBit)},
	{"wimax_min_sum_bits", "msps", decoder("{type: ldpc, matrix: wimax-576, schedule: layered, algorithm: min-sum, iterations: 10, early_stop: false}", 2, perBit)},
	{"wimax_scalar_bits", "msps", scalarMinSum},
	{"turbo_bits", "msps", decoder("{type: turbo, k: 6144}", 0.5, perBit)},
	{"hamming_soft_uses", "msps", decoder("{type: hamming}", 3, perUse)},
	{"autoencoder_uses", "msps", decoder("{type: autoencoder, model: autoencoder-impulsive}", 3, perUse)},
	{"rrd_uses", "msps", decoder("{type: bch, n: 63, k: 36, decoder: rrd, model: bch-rrd}", 5, perUse)},
}, receivers()...)

const (
	size  = 4096
	fiber = "spans: 25, beta2: 21.683, bandwidth: 21.4G"
)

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

func channel(stages string) func() (job, error) {
	return link("rate: 30.72M, channel: ["+stages+"]", 1e7)
}

func receiver(stage string) func() (job, error) { return link("rx: ["+stage+"]", 4e6) }

func expansion(decoder string) func() (job, error) {
	samples := map[string]float64{"forward": 1e6, "best": 1e5}[decoder]
	return link("code: {type: expansion, decoder: "+decoder+"}, channel: [{type: awgn, ebn0_db: 4}]", samples)
}

// link times a whole link in memory: as in the peers, the source and the
// building of the stages count too.
func link(keys string, samples float64) func() (job, error) {
	return func() (job, error) {
		config, err := pipeline.Parse("bench", fmt.Sprintf("{frame: 4096, stop: {samples: %g}, %s}", samples, keys))
		if err != nil {
			return job{}, err
		}
		link, err := config.Check()
		if err != nil {
			return job{}, err
		}
		_, err = link.Simulate(context.Background(), nil)
		return job{samples, func() { _, _ = link.Simulate(context.Background(), nil) }}, err // it has just run without error
	}
}
