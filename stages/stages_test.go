package stages

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

// samples gives every stage at least one setting for the shared tests.
var samples = map[string][]string{
	"awgn":           {"{snr_db: 3}", "{noise_dbfs: -200}"},
	"impulsive":      {"{snr_db: 10, impulse_snr_db: -5, probability: 0.1}", "{snr_db: 10, impulse_snr_db: -5, probability: 0.4, burst: 300}"},
	"clip":           {"{threshold: 1}", "{threshold: mean, window: 100}", "{threshold: mean, window: 70, mode: component}"},
	"blank":          {"{threshold: 0.5, mode: component}", "{threshold: mean, window: 300}"},
	"quantize":       {"{bits: 3, range: 2}"},
	"delay":          {"{samples: 77}", "{seconds: 1ms}"},
	"gain":           {"{db: -6}"},
	"fir":            {"{taps: [0.5, 1, 0.25]}", "{taps: [1+2j, [0, -1], 0.1]}", "{taps: [" + strings.Repeat("0.1j, ", 700) + "1]}"},
	"block-fading":   {"{k_factor: 3}"},
	"fading":         {"{doppler_hz: 300, k_factor: 2}", "{profile: etu, doppler_hz: 20k}", "{paths: [{delay: 0}, {delay: 1.5ms, db: -3}]}"},
	"cfo":            {"{hz: -1234.5}", "{hz: 10, hz_per_s: 1e7, phase_deg: 30}"},
	"sfo":            {"{ppm: -900}"},
	"resample":       {"{ratio: 1.7}", "{rate: 48k}"},
	"phase-noise":    {"{linewidth_hz: 100}"},
	"iq-imbalance":   {"{db: 1, phase_deg: 3}"},
	"dc-offset":      {"{i: 0.1}"},
	"amplifier":      {"{backoff_db: 3, am_pm_deg: 20}", "{backoff_db: 0, smoothness: 0.8}"},
	"agc":            {"{time: 1ms}"},
	"interferer":     {"{db: -10, hz: 5k}"},
	"outage":         {"{start: 100us, duration: 33.3us, period: 170.5us, probability: 0.7}"},
	"pulse":          {"{oversampling: 3}"},
	"matched-filter": {"{oversampling: 3}"},
	"fiber":          {"{spans: 1, steps: 2, bandwidth: 20G}"},
	"cdc":            {"{spans: 2, bandwidth: 20G}"},
	"dbp":            {"{spans: 2, bandwidth: 20G}", "{spans: 2, bandwidth: 20G, filter: least-squares}"},
	"ldbp":           {"{spans: 25, beta2: 21.683, bandwidth: 21.4G, model: fiber-ldbp}"},
	"send":           {"{to: {type: zmq, address: 5555}}"},
	"receive":        {"{from: {type: zmq, address: 5555}}"},
	"record":         {"{path: unopened.cf32}"},
}

func testEnv() Env {
	return Env{
		Seed: 1, Path: "channel.test", Chain: "channel", Rate: func() float64 { return 1e6 }, Warn: func(string) {},
		Slots: Slots{feedback.Schedule{Groups: 2, Rounds: 3}, 100},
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

func forEachSample(t *testing.T, test func(t *testing.T, name, text string)) {
	for _, def := range stageDefs {
		if len(samples[def.Name]) == 0 {
			t.Errorf("stage %s has no entry in samples", def.Name)
		}
		for _, text := range samples[def.Name] {
			t.Run(def.Name+text, func(t *testing.T) { test(t, def.Name, text) })
		}
	}
}

func TestAnyCutGivesTheSameOutput(t *testing.T) {
	forEachSample(t, func(t *testing.T, name, text string) {
		x := check.Signal(1, 6000)
		want := through(build(t, name, text), x)
		for _, growth := range []int{0, 13} {
			s, in := build(t, name, text), slices.Clone(x)
			var got []complex64
			for at, size := 0, 1; at < len(x); at, size = at+size, size+growth {
				got = append(got, step(s, nil, int64(at), false)...)
				got = append(got, step(s, in[at:min(at+size, len(x))], int64(at), false)...)
			}
			check.Samples(t, append(got, step(s, nil, int64(len(x)), true)...), want, 0)
		}
	})
}

// sim and a restarted role both rely on this.
func TestMemoryIsAsDeclared(t *testing.T) {
	forEachSample(t, func(t *testing.T, name, text string) {
		const start = 1234
		x, s := check.Signal(1, 6000), build(t, name, text)
		want, memory := through(s, x), EffectOf(s).Memory
		if memory == Unbounded {
			return
		}
		s.Process(x[start:], start)
		check.Samples(t, x[start+memory:], want[start+memory:], 0)
	})
}

func TestNothingIsAllocated(t *testing.T) {
	forEachSample(t, func(t *testing.T, name, text string) {
		s, x, at := build(t, name, text), check.Signal(1, 1000), int64(0)
		// A stage that works in blocks must finish some while it warms up, and some in each run.
		span, given := 4*len(x), 0
		if loaded, ok := s.(Loaded); ok {
			held, _ := loaded.Load()
			span += int(2 * float64(held) / loaded.Ratio())
		}
		run := func() {
			given = 0
			for end := at + int64(span); at < end; at += int64(len(x)) {
				given += len(step(s, x, at, false))
			}
		}
		run()
		check.NoAllocs(t, run)
		if given == 0 && name != "receive" { // which has no device here
			t.Error("it gave nothing, so its work was not measured")
		}
	})
}

func TestBoundsAreEnforcedAndSafe(t *testing.T) {
	for _, def := range stageDefs {
		base := samples[def.Name][0]
		for _, p := range def.Params {
			if p.Kind > param.Seconds {
				continue
			}
			with := func(value float64) (Stage, error) {
				node, _ := config.ParseValue("test", base)
				check.OK(t, node.Set("--set", p.Name+"="+param.Format(value)))
				values, err := node.Bind(def.Name, def.Params)
				if err != nil {
					return nil, err
				}
				return def.New(values, testEnv())
			}
			_, err := with(2*math.Abs(p.Max) + 1)
			check.Refused(t, err, p.Name, "outside the range")
			for _, bound := range []float64{p.Min, p.Max} {
				if s, err := with(bound); err == nil {
					x := append(make([]complex64, 100), check.Signal(1, 100)...)
					if energy := dsp.Energy(through(s, x)); math.IsNaN(energy) || math.IsInf(energy, 0) {
						t.Errorf("%s with %s = %g is not finite", def.Name, p.Name, bound)
					}
				}
			}
		}
	}
}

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
		{"delay", "{seconds: 2us}", []complex64{0, 0, 3 + 4i, 0.3 - 0.4i}},
		{"dc-offset", "{i: 1, q: -2}", []complex64{4 + 2i, 1.3 - 2.4i, -1 - 2i, 1 - 2i}},
		{"cfo", "{hz: 250k, phase_deg: 90}", []complex64{-4 + 3i, -0.3 + 0.4i, 2i, 0}},
		{"outage", "{start: 1us, duration: 1us, period: 2us, depth_db: 20}", []complex64{3 + 4i, 0.03 - 0.04i, -2, 0}},
		{"interferer", "{db: -20, hz: -250k}", []complex64{3.1 + 4i, 0.3 - 0.5i, -2.1, 0.1i}},
		{"amplifier", "{backoff_db: 0, smoothness: 1}", []complex64{(3 + 4i) / 5.0990195, (0.3 - 0.4i) / 1.1180340, -2 / 2.2360680, 0}},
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
	for name, text := range map[string]string{"delay": "{samples: 50}", "fir": "{taps: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}"} {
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
		second, fourth = second+float64(h*h)/1.2e6, fourth+float64(h*h*h*h)/1.2e6
	}
	check.Near(t, "power", second, 1, 0.005)
	check.Near(t, "fourth moment", fourth, (k*k+4*k+2)/((k+1)*(k+1)), 0.012)
	check.Samples(t, through(build(t, "block-fading", "{k_factor: 4, equalize: true}"), y), ones, 1e-6)
}

func TestRegisterRefusesATakenName(t *testing.T) {
	check.Refused(t, Register(gainDef), "already")
	check.Refused(t, Register(Def[Stage]{Name: "mine"}), "New")
}
