package bench

import (
	"context"
	"fmt"
	"strings"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/sim"
)

var cases = append([]benchmark{
	{name: "awgn", unit: "msps", prepare: awgn},
	{name: "fir_64_real_taps", unit: "msps", prepare: fir},
	{name: "rotate", unit: "msps", prepare: rotate},
	{name: "fft_4096", unit: "msps", prepare: fft},
	{name: "eva_9_paths", unit: "msps", prepare: channel("{type: fading, profile: eva, doppler_hz: 70}")},
	{name: "eva_2x2", unit: "msps", prepare: channel(eva2x2)},
	{name: "tdl_a_100ns", unit: "msps", prepare: channel(tdlA)},
	{name: "rician_flat", unit: "msps", prepare: channel(rician)},
	{name: "awgn_cfo_sfo_taps", unit: "msps", prepare: channel(impairments)},
	{name: "motion", unit: "msps", prepare: channel(approach)},
	{name: "scene_cell_3_phones", unit: "msps", prepare: cell(3)},
	{name: "scene_cell_15_phones", unit: "msps", prepare: cell(15)},
	{name: "scene_cell_63_phones", unit: "msps", prepare: cell(63)},
	{name: "to_ci16", unit: "msps", prepare: convert(dsp.CI16, true)},
	{name: "from_ci16", unit: "msps", prepare: convert(dsp.CI16, false)},
	{name: "to_cu8", unit: "msps", prepare: convert(dsp.CU8, true)},
	{name: "from_cu8", unit: "msps", prepare: convert(dsp.CU8, false)},
	{name: "sgemm_1024x50x150", unit: "mflops", prepare: sgemm},
	{name: "gru_feedback_infer", unit: "blocks_per_s", prepare: infer(paperGRU)},
	{name: "gru_feedback_train", unit: "blocks_per_s", prepare: trainStep(paperGRU)},
	{name: "mlp_feedback_infer", unit: "blocks_per_s", prepare: infer(smallMLP)},
	{name: "mlp_feedback_train", unit: "blocks_per_s", prepare: trainStep(smallMLP)},
	{name: "dbp_25_steps", unit: "msps", prepare: receiver("{type: dbp, " + fiber + "}")},
	{name: "ldbp_77_taps", unit: "msps", prepare: receiver("{type: ldbp, model: fiber-ldbp-77, " + fiber + "}")},
	{name: "fir_4096_taps", unit: "msps", prepare: receiver(longFIR)},
	{name: "expansion_forward", unit: "msps", prepare: expansion("forward", 1e6)},
	{name: "expansion_best", unit: "msps", prepare: expansion("best", 1e5)},
	{name: "viterbi_k7_bits", unit: "msps", prepare: decoder("{type: convolutional, k: 4096, rate: 1/2}", 3, perBit)},
	{name: "wimax_min_sum_bits", unit: "msps", prepare: decoder(wimax, 2, perBit)},
	{name: "wimax_scalar_bits", unit: "msps", prepare: scalarMinSum},
	{name: "turbo_bits", unit: "msps", prepare: decoder("{type: turbo, k: 6144, early_stop: false}", 0.5, perBit)},
	{name: "hamming_soft_uses", unit: "msps", prepare: decoder("{type: hamming}", 3, perUse)},
	{name: "autoencoder_uses", unit: "msps", prepare: decoder(autoencoder, 3, perUse)},
	{name: "rrd_uses", unit: "msps", prepare: decoder(redundantBCH, 5, perUse)},
}, receivers()...)

// size is the number of samples in one call of a kernel.
const size = 4096

// These are the longer pieces of config that the cases use.
const (
	tdlA        = "{type: fading, profile: tdl-a, delay_spread: 100ns, doppler_hz: 70}"
	rician      = "{type: fading, k_factor: 4, direct_doppler: 0.7, doppler_hz: 70}"
	approach    = "{type: motion, range_m: 600k, speed_mps: -7000, frequency: 2G}"
	impairments = "{type: sfo, ppm: 20}, {type: fir, taps: [1, 0.3j, 0.1, 0.05j]}, " +
		"{type: cfo, hz: 30720}, {type: awgn, snr_db: 20}"
	// The first stage only makes two antennas of the source's one, and its time counts too.
	eva2x2 = "{type: fading, name: split, antennas: 2}, " +
		"{type: fading, profile: eva, doppler_hz: 70, correlation: medium}"
	fiber = "spans: 25, beta2: 21.683, bandwidth: 21.4G"
	wimax = "{type: ldpc, matrix: wimax-576, schedule: layered, algorithm: min-sum, " +
		"iterations: 10, early_stop: false}"
	autoencoder  = "{type: autoencoder, model: autoencoder-impulsive}"
	redundantBCH = "{type: bch, n: 63, k: 36, decoder: rrd, model: bch-rrd}"
)

var longFIR = "{type: fir, taps: [" + strings.Repeat("0.01j, ", 4095) + "1]}"

// streaming makes a job of a kernel that reads x and writes y.
func streaming(kernel func(y, x []complex64, at int64)) (job, error) {
	x := dsp.Aligned(size)
	y := dsp.Aligned(size)
	var at int64
	dsp.NewRandom(1, "signal").AddGaussian(x, 0, 1)
	return job{items: size, work: func() {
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

func expansion(decoder string, samples float64) func() (job, error) {
	return link("code: {type: expansion, decoder: "+decoder+"}, channel: [{type: awgn, ebn0_db: 4}]", samples)
}

// link times a whole link in memory: as in the peers, the source and the
// building of the stages count too.
func link(keys string, samples float64) func() (job, error) {
	return func() (job, error) {
		config, err := plan.Parse("bench", fmt.Sprintf("{frame: 4096, stop: {samples: %g}, %s}", samples, keys))
		if err != nil {
			return job{}, err
		}
		link, err := config.Check()
		if err != nil {
			return job{}, err
		}
		_, err = sim.Run(context.Background(), link, sim.Options{})
		again := func() { _, _ = sim.Run(context.Background(), link, sim.Options{}) } // the first run shows any error
		return job{items: samples, work: again}, err
	}
}
