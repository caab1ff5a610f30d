package stagetest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/code"
	"github.com/iqloop/iqloop/stages/stagetest"
)

type cases = []stagetest.Case

// The peers that most cases use.
const (
	inFile    = "{type: file, path: $DIR/in.cf32}"
	outFile   = "{type: file, path: $DIR/out.cf32}"
	socket    = "{type: zmq, address: $ADDRESS}"
	srsran    = "{type: srsran, address: $ADDRESS}"
	rtlTCP    = "{type: rtl-tcp, address: $ADDRESS}"
	rtlClient = "{type: rtl-tcp, address: $ADDRESS, settle: 0}" // which keeps the first samples
)

// pass begins the parameters of an orbit stage.
const pass = "{tle: testdata/low.tle, latitude: 48, longitude: 12, start: 2025-03-01T21:45:00Z, "

// byteStep is the step of 8-bit samples.
const byteStep = 1.0 / 127

var stageCases = map[string]cases{
	"awgn": {
		{Params: "{snr_db: 3}", Refused: []string{"{}", "{ebn0_db: 3}", "{snr_db: 201}"}},
		{Params: "{noise_dbfs: -200}", Refused: []string{"{snr_db: 3, noise_dbfs: 0}"}},
		{Params: "{ebn0_db: 3}", BitsPerSample: 2},
	},
	"impulsive": {
		{Params: "{snr_db: 10, impulse_snr_db: -5, probability: 0.1}"},
		{
			Params:  "{snr_db: 10, impulse_snr_db: -5, probability: 0.4, burst: 300}",
			Refused: []string{"{snr_db: 1, impulse_snr_db: 0, probability: 0.9, burst: 2}"},
		},
	},
	"clip": {
		{Params: "{threshold: 1}"},
		{Params: "{threshold: mean, window: 100}"},
		{Params: "{threshold: mean, window: 70, mode: component}"},
	},
	"blank":    {{Params: "{threshold: 0.5, mode: component}"}, {Params: "{threshold: mean, window: 300}"}},
	"quantize": {{Params: "{bits: 3, range: 2}"}},
	"delay": {
		{Params: "{samples: 77}", Refused: []string{"{rounds: 1}", "{seconds: 500}"}},
		{Params: "{seconds: 1ms}"},
		{Params: "{rounds: 2}", Chain: "feedback"},
	},
	"gain": {{Params: "{db: -6}"}},
	"fir": {
		{Params: "{taps: [0.5, 1, 0.25]}", Refused: []string{"{taps: []}"}},
		{Params: "{taps: [1+2j, [0, -1], 0.1]}"},
		{Params: "{taps: [" + strings.Repeat("0.1j, ", 700) + "1]}"},
	},
	"block-fading": {{Params: "{k_factor: 3}"}},
	"fading": {
		{Params: "{doppler_hz: 300, k_factor: 2}", Refused: []string{"{profile: eva, delay_spread: 1us}"}},
		{Params: "{profile: etu, doppler_hz: 20k}", Refused: []string{"{doppler_hz: 600k}"}},
		{Params: "{paths: [{delay: 0}, {delay: 1.5ms, db: -3}]}", Refused: []string{"{paths: [{delay: 30}]}"}},
		{Params: "{profile: hf-high-disturbed}", Rate: 8000, Refused: []string{"{rx_correlation: [[1, 0], [0, 1]]}"}},
	},
	"high-speed-train": {{Params: "{distance_m: 1, speed_mps: 500}", Refused: []string{"{doppler_hz: 600k}"}}},
	"motion": {
		{Params: "{range_m: 100, speed_mps: 7000, frequency: 2G}", Refused: []string{"{range_m: 1e11}"}},
		{Params: "{range_m: 60k, frequency: 2G}", Refused: []string{"{interpolation: linear}"}},
		{Params: "{track: testdata/track.csv, frequency: 1G}", Refused: []string{"{track: $DIR/no.csv}"}},
	},
	"orbit": {
		{Params: pass + "frequency: 437M, path_loss: true}", Refused: []string{pass + "path_loss: true}"}},
		{Params: pass + "frequency: 2G, precompensate: both, ephemeris_lag: 3}"},
	},
	"replay": {{Params: "{path: two-rays, repeat: true}", Refused: []string{"{path: $DIR/no.npz}"}}},
	"cfo": {
		{Params: "{hz: -1234.5}", Refused: []string{"{hz: 600k}"}},
		{Params: "{hz: 10, hz_per_s: 1e7, phase_deg: 30}"},
	},
	"sfo":          {{Params: "{ppm: -900}"}},
	"resample":     {{Params: "{ratio: 1.7}"}, {Params: "{rate: 48k}", Refused: []string{"{rate: 1}"}}},
	"phase-noise":  {{Params: "{linewidth_hz: 100}"}},
	"iq-imbalance": {{Params: "{db: 1, phase_deg: 3}"}},
	"dc-offset":    {{Params: "{i: 0.1}"}},
	"amplifier":    {{Params: "{backoff_db: 3, am_pm_deg: 20}"}, {Params: "{backoff_db: 0, smoothness: 0.8}"}},
	"agc": {
		{Params: "{time: 1ms}"},
		{Params: "{time: 1ms, attack: 20us}", Refused: []string{"{attack: 1}"}},
	},
	"equalize":       {{After: "{type: fading, doppler_hz: 300, k_factor: 10}"}},
	"pulse":          {{Params: "{oversampling: 3}"}},
	"matched-filter": {{Params: "{oversampling: 3}"}},
	"interferer": {
		{Params: "{db: -10, hz: 5k}"},
		{
			Params:  "{db: -10, hz: 5k, path: $DIR/in.cf32}",
			Feed:    inFile,
			Refused: []string{"{db: 0, path: $DIR/no.cf32}"},
		},
	},
	"outage": {{
		Params:  "{start: 100us, duration: 33.3us, period: 170.5us, probability: 0.7}",
		Refused: []string{"{duration: 2, period: 1}"},
	}},
	"fiber": {
		{
			Params:  "{spans: 1, steps: 2, bandwidth: 20G}",
			Refused: []string{"{spans: 1000, steps: 1000}", "{polarizations: 2}", "{pmd: 0.1}"},
		},
		{Params: "{spans: 1, steps: 2, bandwidth: 20G, polarizations: 2, pmd: 1}", Antennas: 2},
	},
	"cdc": {
		{Params: "{spans: 2, bandwidth: 20G}", Refused: []string{"{spans: 2}"}},
		{Params: "{spans: 2, bandwidth: 20G, polarizations: 2}", Antennas: 2},
	},
	"dbp": {
		{Params: "{spans: 2, bandwidth: 20G}", Refused: []string{"{spans: 2, bandwidth: 20G, taps: 9}"}},
		{Params: "{spans: 2, bandwidth: 20G, filter: least-squares}"},
		{Params: "{spans: 2, bandwidth: 20G, polarizations: 2}", Antennas: 2},
	},
	"ldbp": {
		{Params: "{spans: 25, beta2: 21.683, bandwidth: 21.4G, model: fiber-ldbp}"},
		{Params: "{spans: 25, beta2: 21.683, bandwidth: 21.4G, model: fiber-ldbp-77, polarizations: 2}", Antennas: 2},
	},
	"polarization-equalizer": {{
		Antennas:     2,
		Source:       "{type: symbols, antennas: 2}",
		Oversampling: 2,
		Refused:      []string{"{taps: 4}", "{oversampling: 3}", "{sent: $DIR/no.sigmf}"},
	}},
	"record": {
		{Params: "{path: $DIR/out.cf32}", Collect: outFile, Refused: []string{"{path: $DIR/no/out.cf32}"}},
		{Params: "{path: $DIR/out.cs16}"},
	},
	"send": {
		{Params: "{to: " + socket + "}", Collect: socket, Refused: []string{"{to: discard}", "{to: nowhere}"}},
		{Params: "{to: " + outFile + "}", Collect: outFile},
	},
	"receive": {{Params: "{from: " + socket + "}", Feed: socket, Refused: []string{"{from: tone}"}}},
}

var sourceCases = map[string]cases{
	"tone":    {{Refused: []string{"{hz: 600k}"}}, {Params: "{hz: -12345, amplitude: 2}"}},
	"symbols": {{}, {Params: "{modulation: 16qam}"}},
	"ar1":     {{Params: "{correlation: 0.9}"}},
	"file": {
		{Params: "{path: $DIR/in.cf32}", Feed: inFile, Refused: []string{"{path: $DIR/no.cf32}"}},
		{Params: "{path: $DIR/in.cf32, repeat: true}", Feed: inFile},
		{Params: "{path: $DIR/in.sigmf}", Feed: "{type: file, path: $DIR/in.sigmf}"},
	},
	"external": {{}}, // another program stands in for it, so there is nothing to open
	"zmq":      {{Params: "{address: $ADDRESS}", Feed: socket, Refused: []string{"{address: $ADDRESS, key: k}"}}},
	"srsran":   {{Params: "{address: $ADDRESS}", Feed: srsran}},
	"rtl-tcp":  {{Params: "{address: $ADDRESS, settle: 0}", Feed: rtlTCP, Tolerance: byteStep}},
	// SoapySDR needs a compiled driver. The tests in e2e build one, and open the source and the sink with it.
	"soapy": {{Params: "{device: driver=none}", Unopened: true, Refused: []string{"{device: serial=1}"}}},
}

var sinkCases = map[string]cases{
	"discard": {{}},
	"file": {
		{Params: "{path: $DIR/out.cf32}", Collect: outFile},
		{Params: "{path: $DIR/out.wav}", Collect: "{type: file, path: $DIR/out.wav}"},
		{Params: "{path: $DIR/out.sigmf-meta}", Collect: "{type: file, path: $DIR/out.sigmf-meta}"},
		{Params: "{path: $DIR/out.sigmf}", Collect: "{type: file, path: $DIR/out.sigmf}"},
		{Params: "{path: $DIR/out.cu8}", Collect: "{type: file, path: $DIR/out.cu8}", Tolerance: byteStep},
	},
	"zmq":     {{Params: "{address: $ADDRESS}", Collect: socket}},
	"srsran":  {{Params: "{address: $ADDRESS}", Collect: srsran}},
	"rtl-tcp": {{Params: "{address: $ADDRESS}", Collect: rtlClient, Tolerance: byteStep}},
	"soapy": {{
		Params:   "{device: driver=none, frequency: 1G, gain: 0}",
		Refused:  []string{"{device: driver=none, frequency: 1G, gain: 0, period: 1}"},
		Unopened: true,
	}},
}

var codeCases = map[string]cases{
	"uncoded":            {{}, {Params: "{modulation: 16qam}"}},
	"repetition":         {{Params: "{k: 3, n: 9}", Refused: []string{"{k: 3, n: 10}"}}},
	"schalkwijk-kailath": {{Params: "{k: 3, n: 9}"}},
	"chance-love": {
		{Params: "{k: 2, n: 6}", FeedbackNoise: 0.01, Refused: []string{"{k: 2, n: 6, outer: uncoded}"}},
		{Params: "{k: 2, n: 4, outer: {type: convolutional, k: 24}}", FeedbackNoise: 0.01},
	},
	"modulo-sk":         {{Params: "{k: 6, n: 18}", FeedbackNoise: 0.001}},
	"learned-feedback":  {{Params: "{model: feedback-mlp}", Noise: 0.794, FeedbackNoise: 0.01}}, // as trained
	"hamming":           {{}, {Params: "{n: 15, decoder: matched, noise: estimated}"}},
	"golay":             {{}},
	"autoencoder":       {{Params: "{model: autoencoder-7-4-p0}"}},
	"bch":               {{Params: "{n: 63, k: 36}", Refused: []string{"{n: 63, k: 37}"}}},
	"ldpc":              {{Params: "{matrix: wimax-576}"}},
	"convolutional":     {{Params: "{k: 48}"}},
	"turbo":             {{Params: "{k: 48}", Refused: []string{"{k: 41}"}}},
	"gam":               {{}},
	"gaussian-codebook": {{Params: "{k: 4}"}},
	"expansion":         {{Noise: 0.1}},
	"pcm-bch":           {{Noise: 0.1}},
}

// testAll runs the cases of every built-in type of one kind.
func testAll[T any](
	t *testing.T, defs []stages.Def[T], table map[string]cases, test func(stages.Def[T], stagetest.Case) error,
) {
	for _, def := range defs {
		if len(table[def.Name]) == 0 {
			t.Errorf("%s has no case", def.Name)
		}
		for _, c := range table[def.Name] {
			t.Run(def.Name, func(t *testing.T) { check.OK(t, test(def, c)) })
		}
	}
	for name := range table {
		if !slices.ContainsFunc(defs, func(def stages.Def[T]) bool { return def.Name == name }) {
			t.Errorf("there is a case for %s, but no such type", name)
		}
	}
}

func TestBuiltInStages(t *testing.T) { testAll(t, stages.Stages(), stageCases, stagetest.TestStage) }

func TestBuiltInSources(t *testing.T) {
	testAll(t, stages.Sources(), sourceCases, stagetest.TestSource)
}

func TestBuiltInSinks(t *testing.T) { testAll(t, stages.Sinks(), sinkCases, stagetest.TestSink) }

func TestBuiltInCodes(t *testing.T) { testAll(t, code.All(), codeCases, stagetest.TestCode) }
