package sim

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/packed"
	"github.com/iqloop/iqloop/internal/plan/plantest"
)

// The rates are those of Vedula et al., and of a separate NumPy program.
func TestShortCodesInImpulsiveNoise(t *testing.T) {
	for _, c := range []struct {
		code, rx string
		rates    [3]float64
	}{
		{"decoder: hard", "", [3]float64{.0729, .1263, .3987}},
		{"decoder: soft", "", [3]float64{.0305, .1270, .4370}},
		{"decoder: soft", "{type: clip, threshold: mean, mode: component}", [3]float64{.0317, .1029, .4046}},
		{"decoder: soft", "{type: blank, threshold: mean, mode: component}", [3]float64{.532, .525, .633}},
		{"decoder: matched", "", [3]float64{.0303, .0952, .3830}},
		{"decoder: matched, noise: estimated", "", [3]float64{.0303, .0952, .3830}},
		{"n: 15", "", [3]float64{.0539, .2607, .7563}},
		{"n: 15, decoder: matched", "", [3]float64{.0539, .2178, .7298}},
	} {
		for i, p := range []float64{0, 0.1, 0.5} {
			r := simulate(t, plantest.OverImpulses("type: hamming, "+c.code, p), "rx=["+c.rx+"]")
			check.Rate(t, fmt.Sprint(c.code, c.rx, p), r.BlockErrors, r.Blocks, c.rates[i], 0.02)
		}
	}
}

func TestAutoencodersKeepTheirRates(t *testing.T) {
	for name, limit := range map[string]float64{
		"autoencoder-7-4-p0": 1.02 * .0304, "autoencoder-7-4-p30": 1.02 * .2314, "autoencoder-7-4-p50": 1.02 * .3794,
		"autoencoder-15-11-p0":  1.02 * .0411,
		"autoencoder-impulsive": .0952, // matched Hamming; docs/block-codes.md says why not the published .0848
	} {
		r := simulate(t, name, "seed=42", "stop={blocks: 6e4}")
		check.Near(t, "power", *r.TXPower, 1, 1e-3)
		if r.BLERCI[0] > limit {
			t.Errorf("%s: %g, where the limit is %g", name, r.BLER, limit)
		}
	}
}

func TestTheNoiseEstimateFollowsAChange(t *testing.T) {
	r := simulate(t, "hamming", "stop={samples: 4e5}", "rate=1M",
		"scenario=[{time: 0.1, path: channel.impulsive.probability, value: 0.3}]")
	check.Near(t, "probability", r.Estimate.Probability, 0.3, 0.04)
	check.Near(t, "quiet SNR", r.Estimate.SNRdB, 3.58, 0.5)
	check.Near(t, "impulse SNR", r.Estimate.ImpulseSNRdB, -6.42, 0.5)
}

// The rates are those of separate NumPy programs.
func TestDecodersMatchTheComputedRates(t *testing.T) {
	const bch = "type: bch, n: 63, k: 36, "
	for _, c := range []struct {
		code       string
		ebn0, rate float64
	}{
		{"type: gam, order: 4", 6, 1.60e-2}, {"type: gam, order: 16, oversampling: 4", 10, 9.4e-3},
		{"type: gam, order: 64", 14, 1.21e-2}, {"type: gam, order: 256", 18, 2.41e-2},
		{bch + "decoder: bp", 5, 7.2e-2}, {bch + "decoder: bp, reduce_cycles: true", 5, 2.5e-2},
		{bch + "decoder: bp, reduce_cycles: true, damping: 0.5", 5, 1.7e-2}, {bch + "decoder: rrd", 5, 2.7e-3},
	} {
		r := simulate(t, plantest.OverAWGN(c.code, c.ebn0), "stop={errors: 300}")
		check.Rate(t, c.code, r.BlockErrors, r.Blocks, c.rate, 0.1)
	}
	if r := simulate(t, plantest.OverAWGN(bch+"decoder: osd", 4), "stop={blocks: 1e5}"); r.BLERCI[1] > 4e-4 {
		t.Errorf("osd: %d errors in %d", r.BlockErrors, r.Blocks)
	}
	if r := simulate(t, "bch-rrd", "seed=42", "stop={blocks: 5e5}"); r.BER > 1.7e-4 {
		t.Errorf("trained rrd: a bit error rate of %g", r.BER)
	}
}

func TestDecodersMatchAFF3CT(t *testing.T) {
	f, err := os.Open(check.Shared(t, "data/curves/aff3ct.csv"))
	check.OK(t, err)
	defer func() { check.OK(t, f.Close()) }()
	rows, err := csv.NewReader(f).ReadAll()
	check.OK(t, err)
	ldpc := func(matrix, rest string) string {
		return fmt.Sprintf("type: ldpc, matrix: %q, %s", check.Shared(t, "data/matrices/"+matrix+".alist"), rest)
	}
	for _, c := range []struct{ trace, ebn0, code string }{
		{"BCH_N63_K36_algebraic_T5", "5.00", "type: bch, n: 63, k: 36"},
		{"BCH_N127_K64_algebraic_T10", "4.00", "type: bch, n: 127, k: 64"},
		{"LDPC_N576_K288_flooding_SPA_i100_WiMAX", "1.75", ldpc("WIMAX_288_576", "iterations: 100")},
		{"LDPC_N576_K288_hlayered_SPA_i100_WiMAX", "1.75", ldpc("WIMAX_288_576", "iterations: 100, schedule: layered")},
		{"LDPC_N648_K540_hlayered_NMS_i10_Wi-Fi", "4.00",
			ldpc("WIFI_540_648", "iterations: 10, schedule: layered, algorithm: min-sum")},
		{"LDPC_N128_K64_hlayered_SPA_i50_CCSDS", "3.00", ldpc("CCSDS_64_128", "iterations: 50, schedule: layered")},
		{"Turbo_N18432_K6144_BCJR_i6_p32_LTE", "0.50", "type: turbo, k: 6144"},
	} {
		row := rows[slices.IndexFunc(rows, func(r []string) bool { return r[0] == c.trace+".txt" && r[2] == c.ebn0 })]
		ebn0, _ := strconv.ParseFloat(c.ebn0, 64)
		errors, _ := strconv.ParseFloat(row[5], 64)
		rate, _ := strconv.ParseFloat(row[7], 64)
		r := simulate(t, plantest.OverAWGN(c.code, ebn0), "stop={errors: 150}")
		check.Rate(t, c.trace, r.BlockErrors, r.Blocks, rate, 2/math.Sqrt(errors)) // the trace is a sample too
	}
}

func TestViterbiIsNearTheUnionBound(t *testing.T) {
	var bound float64 // of the (133, 171) code, from its bit-weight spectrum
	for d, weight := range map[float64]float64{10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433} {
		bound += weight * math.Erfc(math.Sqrt(d*0.5*math.Pow(10, 0.35))) / 2
	}
	r := simulate(t, plantest.OverAWGN("type: convolutional, k: 200, rate: 1/2", 3.5), "stop={errors: 300}")
	check.Near(t, "bit error rate", r.BER, 0.9*bound, 0.25*bound)
}

func TestNeuralReceiversAreWithin03dBOfML(t *testing.T) {
	for code, ebn0 := range map[string]float64{ // where ML has a bit error rate near 1e-3
		"gam, order: 4": 9.1, "gam, order: 8": 10.1, "gam, order: 16": 11.5, "gam, order: 32": 13.4,
		"gam, order: 64": 15.8, "gam, order: 128": 18, "gam, order: 256": 20.3,
		"gaussian-codebook, k: 2": 16.5, "gaussian-codebook, k: 3": 8.7, "gaussian-codebook, k: 4": 10.6,
		"gaussian-codebook, k: 5": 8.4,
		"gaussian-codebook, k: 6": 9.3, "gaussian-codebook, k: 7": 7, "gaussian-codebook, k: 8": 7,
	} {
		ml := simulate(t, plantest.OverAWGN("type: "+code, ebn0), "stop={blocks: 4e5}")
		neural := simulate(t, plantest.OverAWGN("decoder: neural, type: "+code, ebn0+0.3), "stop={blocks: 4e5}")
		if neural.BER > ml.BER {
			t.Errorf("%s: %g, where ML has %g", code, neural.BER, ml.BER)
		}
	}
}

func TestFeedbackStopsPayingWhenItIsNoisy(t *testing.T) {
	open := simulate(t, "{seed: 42, stop: {errors: 100}, code: {type: convolutional, k: 48}, "+
		"channel: [{type: awgn, snr_db: 0}]}")
	for snr, pays := range map[int]bool{0: false, 20: true} {
		r := simulate(t, "concatenated", "channel.awgn.snr_db=0", fmt.Sprint("feedback.awgn.snr_db=", snr),
			"stop={blocks: 3e4}")
		check.Equal(t, fmt.Sprint("it pays at ", snr), r.BLER < open.BLER, pays)
	}
}

func TestDecoderKernelsEqualTheirTwinsAndAllocateNothing(t *testing.T) {
	configs := append(plantest.BlockExamples(),
		plantest.OverAWGN("type: convolutional, k: 40", 3), plantest.OverAWGN("type: bch, n: 63, k: 36", 5))
	for _, config := range configs {
		l := plantest.Plan(t, config)
		bits := int(l.Layout.SlotBlocks) * l.Layout.BlockBits
		x, message := make([]complex64, l.Layout.SlotSize), make([]byte, packed.Size(bits))
		dsp.NewRandom(1, "message").Bytes(message, 0)
		l.Design.Block().Encode(x, message)
		dsp.NewRandom(1, "noise").AddGaussian(x, 0, 1.2*l.Conditions.Forward.Noise)
		var first []byte
		check.Kernels(t, func(t *testing.T) {
			code := l.Design.Block()
			code.Decode(message, x)
			if first == nil {
				first = slices.Clone(message)
			}
			_, differing := packed.Errors(first, message, bits, l.Layout.BlockBits)
			check.Near(t, config+": blocks that rounding changes", float64(differing), 0, 2)
			check.NoAllocs(t, func() { code.Decode(message, x[:l.Layout.Grain]) })
		})
	}
}

// The limits are Kim et al.'s rates, or the targets set from them. Rarer errors
// would take minutes to count, so those models get a bound that seconds can show.
func TestBuiltInModelsKeepTheirErrorRates(t *testing.T) {
	for name, limit := range map[string]float64{
		"feedback-mlp": 1e-4, "feedback-mlp-delay2": 1e-4, "feedback-mlp-6bit": 1e-4, "feedback-mlp-peak": 1e-3,
		"feedback-mlp-delay4": 6e-4, "feedback-mlp-4bit": 4.7e-3, "feedback-mlp-rician": 8.6e-4,
		"feedback-low-snr": 2.15e-3, "feedback-noisy-10db": 1.63e-3, "feedback-noisy-0db": 1.58e-2,
		"feedback-gru": 1e-4, "feedback-deepcode": 1e-3, "feedback-active": 5e-6, "feedback-best": 2e-8,
	} {
		r := simulate(t, name, "seed=42", "stop={blocks: 3e4}", "groups=1")
		if r.BLERCI[0] > limit {
			t.Errorf("%s: %d errors in %d blocks, where the limit is %g", name, r.BlockErrors, r.Blocks, limit)
		}
		if !strings.HasSuffix(name, "rician") { // its rare deep fades take far more blocks to average
			check.Near(t, name+" power", *r.TXPower, 1, 0.03)
		}
	}
}

// Each limit is the closed form for ideal synchronisation, 0.5 dB lower.
func TestTheModemLosesUnderHalfADecibel(t *testing.T) {
	qpsk := func(db float64) float64 {
		q := math.Erfc(math.Sqrt(math.Pow(10, db/10)/2)) / 2
		return q * (2 - q)
	}
	asQPSK := []string{"code=uncoded", "feedback=null"}
	for name, tc := range map[string]struct {
		sets  []string
		limit float64
	}{
		"qpsk at -1 dB": {append(asQPSK, "channel.awgn.snr_db=-4.01"), qpsk(-1.5)},
		"qpsk at 10 dB": {append(asQPSK, "channel.awgn.snr_db=6.99"), qpsk(9.5)},
		"the loop at -1 dB": {
			[]string{"channel.awgn.snr_db=-4.01", "code.k=3", "code.n=9"},
			plantest.Plan(t, "feedback", "channel.awgn.snr_db=-1.5", "code.k=3", "code.n=9").Design.Theory.BLER,
		},
		"the loop at 0 dB": {[]string{"channel.awgn.snr_db=-3.01"},
			plantest.Plan(t, "feedback", "channel.awgn.snr_db=-0.5").Design.Theory.BLER},
	} {
		r := simulate(t, "hil-loopback", append(tc.sets, "stop.blocks=5e5")...)
		if r.BLERCI[1] > tc.limit || r.BLERCI[1] < *r.TheoryBLER || r.BlocksLost > 0 || r.Modem.Overhead > 0.1 {
			t.Errorf("%s: %d errors in %d blocks, %d lost; ideal is %.3g and the limit %.3g", name, r.BlockErrors,
				r.Blocks, r.BlocksLost, *r.TheoryBLER, tc.limit)
		}
		check.Near(t, "power", *r.TXPower, 1, 0.01)
		check.Near(t, "carrier", r.Modem.OffsetHz, 25e3, 100)
	}
}
