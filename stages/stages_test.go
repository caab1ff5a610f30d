package stages

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/config"
)

// The rules that all stages share are checked in package stagetest. The tests here
// compare single stages with known answers.

func testEnv() Env {
	return Env{
		Seed: 1, Path: "channel.test", Chain: "channel", Rate: func() float64 { return 1e6 }, Warn: func(string) {},
		Slots: Slots{Schedule: feedback.Schedule{Groups: 2, Rounds: 3}, Size: 100},
	}
}

func tryBuild(name, text string, env Env) (Stage, error) {
	def := stageDefs[slices.IndexFunc(stageDefs, func(d Def[Stage]) bool { return d.Name == name })]
	node, err := config.ParseValue("test", text)
	if err != nil {
		return nil, err
	}
	values, err := node.Bind(name, def.Params)
	if err != nil {
		return nil, err
	}
	return def.New(values, env)
}

func build(t *testing.T, name, text string) Stage {
	t.Helper()
	s, err := tryBuild(name, text, testEnv())
	check.OK(t, err)
	return s
}

func step(s Stage, x []complex64, at int64, end bool) []complex64 {
	s.Process(x, at)
	if r, ok := s.(Resizer); ok {
		x, _ = r.Output(end)
	}
	return x
}

func through(s Stage, x []complex64) []complex64 { return step(s, slices.Clone(x), 0, true) }

func TestNoiseHasTheStatedPower(t *testing.T) {
	coded := testEnv()
	coded.BitsPerSample = 4
	for _, tc := range []struct {
		name, text string
		wantDB     float64
	}{
		{"awgn", "{snr_db: 7}", -7},
		{"awgn", "{snr_db: 7, signal_power: 0.1}", -17},
		{"awgn", "{noise_dbfs: -30}", -30},
		{"awgn", "{ebn0_db: 0}", -6.0206},
		{"impulsive", "{snr_db: 10, impulse_snr_db: -10, probability: 0.25}", 10 * math.Log10(0.075+2.5)},
	} {
		s, err := tryBuild(tc.name, tc.text, coded)
		check.OK(t, err)
		const n = 1 << 20
		check.Near(t, tc.text, 10*math.Log10(dsp.Energy(through(s, make([]complex64, n)))/n), tc.wantDB, 0.05)
		check.Near(t, "declared "+tc.text, 10*math.Log10(EffectOf(s).Noise), tc.wantDB, 1e-4)
	}
}

func TestKnownOutputs(t *testing.T) {
	x := []complex64{3 + 4i, 0.3 - 0.4i, -2, 0}
	for _, tc := range []struct {
		name, text string
		want       []complex64
	}{
		{"clip", "{threshold: 1}", []complex64{0.6 + 0.8i, 0.3 - 0.4i, -1, 0}},
		{"clip", "{threshold: 1, mode: component}", []complex64{1 + 1i, 0.3 - 0.4i, -1, 0}},
		{"blank", "{threshold: 3.5}", []complex64{0, 0.3 - 0.4i, -2, 0}},
		{"blank", "{threshold: 3.5, mode: component}", []complex64{3, 0.3 - 0.4i, -2, 0}},
		{"blank", "{threshold: 1, factor: 3.5}", []complex64{0, 0.3 - 0.4i, -2, 0}},
		{"delay", "{seconds: 2us}", []complex64{0, 0, 3 + 4i, 0.3 - 0.4i}},
		{"dc-offset", "{i: 1, q: -2}", []complex64{4 + 2i, 1.3 - 2.4i, -1 - 2i, 1 - 2i}},
		{"cfo", "{hz: 250k, phase_deg: 90}", []complex64{-4 + 3i, -0.3 + 0.4i, 2i, 0}},
		{"outage", "{start: 1us, duration: 1us, period: 2us, depth_db: 20}", []complex64{3 + 4i, 0.03 - 0.04i, -2, 0}},
		{"interferer", "{db: -20, hz: -250k}", []complex64{3.1 + 4i, 0.3 - 0.5i, -2.1, 0.1i}},
		{"amplifier", "{backoff_db: 0, smoothness: 1}", []complex64{
			(3 + 4i) / 5.0990195, (0.3 - 0.4i) / 1.1180340, -2 / 2.2360680, 0,
		}},
		{"sfo", "{ppm: 0}", x},
		{"gain", "{db: 20}", []complex64{30 + 40i, 3 - 4i, -20, 0}},
		{"fir", "{taps: [0, 1j]}", []complex64{0, -4 + 3i, 0.4 + 0.3i, -2i}},
	} {
		check.Samples(t, through(build(t, tc.name, tc.text), x), tc.want, 1e-6)
	}
}

func TestRunningMeanIsThatOfARayleighAmplitude(t *testing.T) {
	y := through(build(t, "clip", "{threshold: mean, window: 1e5}"), check.Signal(1, 150_000))
	peak := 0.0
	for _, c := range y[100_000:] {
		peak = max(peak, cmplx.Abs(complex128(c)))
	}
	check.Near(t, "threshold", peak, math.Sqrt(math.Pi)/2, 0.006)
}

func TestLostSamplesPassThroughMemoryAsZeros(t *testing.T) {
	for name, text := range map[string]string{
		"delay": "{samples: 50}",
		"fir":   "{taps: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}",
	} {
		x := check.Signal(1, 300)
		clear(x[100:108])
		want, s := through(build(t, name, text), x), build(t, name, text)
		s.Process(x[:100], 0)
		s.Process(x[108:], 108)
		check.Samples(t, x[108:], want[108:], 0)
	}
}

func TestBlockFadingIsRicianAndHoldsForABlock(t *testing.T) {
	const k = 4.0
	ones := slices.Repeat([]complex64{1 + 1i}, 600_000)
	y := through(build(t, "block-fading", "{k_factor: 4}"), ones)
	check.Samples(t, y[400:600], y[:200], 0) // the last round of both groups
	var second, fourth float64
	for _, h := range dsp.Components(y) {
		second += float64(h*h) / 1.2e6
		fourth += float64(h*h*h*h) / 1.2e6
	}
	check.Near(t, "power", second, 1, 0.005)
	check.Near(t, "fourth moment", fourth, (k*k+4*k+2)/((k+1)*(k+1)), 0.012)
	check.Samples(t, through(build(t, "block-fading", "{k_factor: 4, equalize: true}"), y), ones, 1e-6)
}
