package pipeline

import (
	"errors"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/recording"
)

func samplesIn(t *testing.T, path string) ([]complex64, recording.Info) {
	t.Helper()
	r, err := recording.Open(path, recording.Options{})
	check.OK(t, err)
	x := make([]complex64, r.Samples)
	_, err = r.Read(x, 0)
	check.OK(t, errors.Join(err, r.Close()))
	return x, r.Info
}

func outputOf(t *testing.T, config string, sets ...string) []complex64 {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out.cf32")
	simulate(t, config, append(sets, fileAt("sink", path))...)
	x, _ := samplesIn(t, path)
	return x
}

const steady = "source: {type: tone, hz: 0}\nstop: {samples: 2000}\nchannel: [{type: gain, db: 0}]\n"

func TestStepsAndRampsFallOnTheirSamples(t *testing.T) {
	want := make([]complex64, 2000)
	for i := range want {
		db := -20 + 20*min(max(float64(i-1000)/500, 0), 1)
		if i < 100 {
			db = 0
		}
		want[i] = complex(float32(math.Pow(10, db/20)), 0)
	}
	check.Samples(t, outputOf(t, steady, "scenario=testdata/scenario-v1.csv"), want, 1e-6)
	check.Samples(t, outputOf(t, steady+`scenario:
  - {time: 1ms, path: channel.0.db, value: 0, ramp: 0.5ms}
  - {sample: 100, path: channel.gain.db, value: -20}`, "frame=77"), want, 1e-6)
}

func TestScenariosAsSpreadsheetsSaveThem(t *testing.T) {
	want := []Change{{500_000, "channel.gain.db", -2.5, 1000}}
	for _, text := range []string{
		"\ufeffTime;Path;Value;Ramp\r\n;;;\r\n0,5;channel.gain.db;-2,5;0,001\r\n",
		"My drive test\n\n\"path\", \"time\", \"value\", \"ramp samples\",\n channel.gain.db , 500ms, −2.5, 1k,",
		"sample\tramp\tramp_samples\tpath\tvalue\n5e5\t\t1000\tchannel.gain.db\t-2.5\n",
	} {
		path := filepath.Join(t.TempDir(), "s.csv")
		check.OK(t, os.WriteFile(path, []byte(text), 0o600))
		if got := link(t, steady, "scenario="+strconv.Quote(path)).Scenario(); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %v", text, got)
		}
	}
}

func TestBadScenariosNameTheirLine(t *testing.T) {
	const config = "channel: [{type: cfo}, {type: awgn, snr_db: 1}, {type: record, path: x.cf32}]"
	for row, want := range map[string]string{
		"1;channel.cfo.hx;1":              `did you mean "channel.cfo.hz"`,
		"1;channel.cfo.hz;9M":             "half the rate",
		"1;channel.cfo.hz;1,500":          "not a number",
		"1;channel.record.path;other":     "cannot change",
		"1;channel.awgn.noise_dbfs;-3;1s": "no number to ramp from",
		"1;channel.cfo.hz;1;1;1":          "without a heading",
		";channel.cfo.hz;1":               "needs time or sample",
	} {
		path := filepath.Join(t.TempDir(), "s.csv")
		check.OK(t, os.WriteFile(path, []byte("title\ntime;path;value;ramp\n\n"+row), 0o600))
		_, err := tryLink(config, "scenario="+strconv.Quote(path))
		check.Refused(t, err, "s.csv:4", want)
	}
}

const eventful = `
source: {type: tone, hz: 100}
stop: {samples: 30000}
channel:
  - {type: cfo, hz: 200}
  - {type: sfo, ppm: 10}
  - {type: fading, doppler_hz: 100, k_factor: 3}
  - {type: phase-noise, linewidth_hz: 0.01}
scenario:
  - {sample: 7001, path: channel.cfo.hz, value: -333}
  - {sample: 9000, path: channel.fading.doppler_hz, value: 400, ramp_samples: 3000}
  - {sample: 15013, path: channel.sfo.ppm, value: -5000}
  - {sample: 20000, path: channel.phase-noise.linewidth_hz, value: 0.1}
`

func TestChangesMakeNoClickAndSurviveARestart(t *testing.T) {
	want := outputOf(t, eventful)
	for i := 100; i < len(want)-100; i++ {
		if jump := cmplx.Abs(complex128(want[i] - want[i-1])); jump > 0.012 {
			t.Fatalf("a jump of %.3g at sample %d", jump, i)
		}
	}
	check.Samples(t, outputOf(t, eventful, "frame=61"), want, 0)

	const restart = 25000
	c, err := link(t, eventful).newChain("channel")
	check.OK(t, err)
	y, at, err := c.process(outputOf(t, eventful, "channel=[]", "scenario=null")[restart:], restart, true)
	check.OK(t, err)
	check.Samples(t, y[40:], want[at+40:], 0)
}

func TestResamplingOverNATSAccountsForTXsSamples(t *testing.T) {
	dir := t.TempDir()
	sets := []string{
		"stop.samples=50001", "channel.+={type: resample, ratio: 0.3}", "tx=[{type: resample, rate: 2.5M}]",
		"rx=[{type: record, path: " + strconv.Quote(dir+"/tap.sigmf") + "}, {type: resample, rate: 48k}]",
	}
	r := serve(t, startBroker(t), eventful, append(sets, fileAt("sink", dir+"/out.wav"))...)
	check.Equal(t, "samples", r.Samples, Samples{50001, 50001, 0})
	got, info := samplesIn(t, dir+"/out.wav")
	check.Equal(t, "rate", info.Rate, 48000)
	_, tap := samplesIn(t, dir+"/tap.sigmf")
	check.Equal(t, "rate at the tap", tap.Rate, 750e3)
	check.Mentions(t, tap.Config, "doppler_hz: 100")
	check.Samples(t, got, outputOf(t, eventful, append(sets, "rx.record=null")...), 0)
}

func TestTheRateComesFromTheRecordingOrIsAskedFor(t *testing.T) {
	dir := t.TempDir()
	check.OK(t, errors.Join(os.WriteFile(dir+"/a_250k.cu8", []byte("1234"), 0o600), os.WriteFile(dir+"/b.cu8", []byte("1234"), 0o600)))
	check.Equal(t, "rate", link(t, "awgn", fileAt("source", dir+"/a_250k.cu8")).rate, 250e3)
	check.Equal(t, "noise needs none", simulate(t, "awgn", fileAt("source", dir+"/b.cu8")).Samples.Received, 2)
	for set, who := range map[string]string{
		"channel=[{type: cfo, hz: 1}]": "channel.cfo", "clock=realtime": "realtime", fileAt("sink", dir+"/out.wav"): "sink",
	} {
		_, err := tryLink("awgn", fileAt("source", dir+"/b.cu8"), set)
		check.Refused(t, err, "b.cu8", "--rate", who)
	}
}

func TestARecordedInterfererRepeats(t *testing.T) {
	path := filepath.Join(t.TempDir(), "jam_1000k.cs8")
	check.OK(t, os.WriteFile(path, []byte{64, 0, 0, 64, 0, 0}, 0o600))
	set := "channel=[{type: interferer, db: -20, path: " + strconv.Quote(path) + "}]"
	check.Samples(t, outputOf(t, steady, set, "stop.samples=5"), []complex64{1.05, 1 + 0.05i, 1, 1.05, 1 + 0.05i}, 1e-7)
	check.Refused(t, link(t, steady, set, "rate=2M").CheckFiles(), "resample:rate=2e6")
}
