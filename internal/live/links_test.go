package live

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/report"
)

func TestBlockCodesOverNATSCountWhatSimCounts(t *testing.T) {
	o := startBroker(t)
	for _, name := range append([]string{"concatenated"}, plantest.BlockExamples()...) {
		sets := []string{"link=" + name, "channel=[{type: awgn, snr_db: -2}]", "stop={samples: 5e4}"}
		live, simulated := serve(t, o, name, sets...), simulate(t, name, sets...)
		check.Equal(t, name+" errors", live.BitErrors, simulated.BitErrors)
		check.Equal(t, name+" has errors to compare", live.BitErrors > 0, true)
	}
}

func TestLearnedCodesOverNATSCountWhatSimCounts(t *testing.T) {
	o := startBroker(t)
	for name, stop := range map[string]string{"feedback-gru": "{blocks: 9000}", "feedback-mlp": "{errors: 500}"} {
		sets := []string{"clock=free", "groups=3", "channel.awgn.snr_db=-7", "link=" + name, "stop=" + stop}
		live, simulated := serve(t, o, name, sets...), simulate(t, name, sets...)
		check.Equal(t, name+" errors", live.BitErrors, simulated.BitErrors)
		check.Equal(t, name+" blocks", *live.BlockCounts, *simulated.BlockCounts)
		check.Equal(t, name+" has errors to compare", live.BitErrors > 0, true)
	}
}

func TestTheModemLocksAgainAfterAnOutage(t *testing.T) {
	sets := []string{"clock=free", "groups=8", "stop.blocks=4e5", "channel.+={type: outage, start: 0.2, duration: 5ms}"}
	live, simulated := serve(t, startBroker(t), "hil-loopback", sets...), simulate(t, "hil-loopback", sets...)
	check.Equal(t, "blocks", *live.BlockCounts, *simulated.BlockCounts)
	check.Equal(t, "errors", live.BlockErrors, simulated.BlockErrors)
	check.Equal(t, "blocks in all", live.Blocks+live.BlocksLost, 400_000)
	check.Near(t, "packets lost", float64(live.BlocksLost)/8192, 3.5, 0.5)
	check.Rate(t, "errors", live.BlockErrors-live.LateBlockErrors, live.Blocks-live.LateBlocks, 4e-5, 0.3)
}

func TestAFileCrossesTheModemIntact(t *testing.T) {
	in, out, message := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out"), make([]byte, 50_001)
	dsp.NewRandom(1, "file").Bytes(message, 0)
	check.OK(t, os.WriteFile(in, message, 0o600))
	serve(t, startBroker(t), "hil-loopback", "clock=free", "channel.awgn.snr_db=0", plantest.FileAt("source", in),
		plantest.FileAt("sink", out))
	got, err := os.ReadFile(out)
	check.OK(t, err)
	check.Equal(t, "intact", bytes.Equal(got, message), true)
}

func TestSoundCrossesNATSAsAWAV(t *testing.T) {
	in := plantest.WriteSound(t, 9001, func(i int) float64 { return 0.02 + 0.1*math.Sin(float64(i)/9) })
	out := filepath.Join(t.TempDir(), "out.wav")
	r := serve(t, startBroker(t), "expansion-audio", plantest.FileAt("source", in), plantest.FileAt("sink", out))
	sent, got := plantest.ReadSound(t, in), plantest.ReadSound(t, out)
	check.Equal(t, "length", len(got), len(sent))
	dsp.AddScaled(dsp.Components(got), dsp.Components(sent), -1)
	check.Near(t, "the files' SNR", 10*math.Log10(dsp.Energy(sent)/dsp.Energy(got)), *r.SNRdB, 0.01)
	check.Equal(t, "it is clear", *r.SNRdB > 20, true)
}

func TestResamplingOverNATSAccountsForTXsSamples(t *testing.T) {
	dir := t.TempDir()
	sets := []string{
		"stop.samples=50001", "channel.+={type: resample, ratio: 0.3}", "tx=[{type: resample, rate: 2.5M}]",
		"rx=[{type: record, path: " + strconv.Quote(dir+"/tap.sigmf") + "}, {type: resample, rate: 48k}]",
	}
	r := serve(t, startBroker(t), plantest.Eventful, append(sets, plantest.FileAt("sink", dir+"/out.wav"))...)
	check.Equal(t, "samples", r.Samples, report.Samples{Sent: 50001, Received: 50001})
	got, info := plantest.Samples(t, dir+"/out.wav")
	check.Equal(t, "rate", info.Rate, 48000)
	_, tap := plantest.Samples(t, dir+"/tap.sigmf")
	check.Equal(t, "rate at the tap", tap.Rate, 750e3)
	check.Mentions(t, tap.Config, "doppler_hz: 100")

	simulate(t, plantest.Eventful, append(sets, "rx.record=null", plantest.FileAt("sink", dir+"/sim.cf32"))...)
	want, _ := plantest.Samples(t, dir+"/sim.cf32")
	check.Samples(t, got, want, 0)
}

// Ten steps a span keep these quick, and move the results by under 0.05 dB.
var quickFiber = []string{"seed=42", "channel.fiber.steps=10", "stop.samples=6e4"}

// The values are the peaks of Häger and Pfister's curves, but for our own learned models, which pass them.
func TestFiberReceiversMeetThePublishedPeaksOverNATS(t *testing.T) {
	o := startBroker(t)
	for i, c := range []struct {
		config string
		snr    float64
		sets   []string
	}{
		{"fiber-linear", 15.50, nil},
		{"fiber-dbp", 23.98, nil},
		{"fiber-dbp", 21.85, []string{"rx.dbp.filter=sampled", "rx.dbp.taps=15"}},
		{"fiber-dbp", 21.97, []string{"rx.dbp.filter=least-squares", "channel.fiber.launch_dbm=2"}},
		{"fiber-ldbp", 24.13, nil},
		{"fiber-ldbp-77", 22.35, nil},
		{"fiber-ssmf-ldbp", 23, nil},
		{"fiber-linear", 23.65, []string{"channel.fiber.gamma=0", "channel.fiber.launch_dbm=0"}},
	} {
		r := serve(t, o, c.config, append(append(c.sets, quickFiber...), "link=fiber"+strconv.Itoa(i))...)
		check.Near(t, c.config, *r.SNRdB, c.snr, 0.27) // 0.2, and the scatter of a short run
		check.Equal(t, "samples", r.Samples, report.Samples{Sent: 6e4, Received: 6e4})
	}
}

func TestLearnedBackpropagationGainsInTwoPolarizationsOverNATS(t *testing.T) {
	o := startBroker(t)
	snr := func(config string) float64 {
		r := serve(t, o, config, append(quickFiber, "stop.samples=2e4", "link="+config)...)
		check.Equal(t, "samples", r.Samples, report.Samples{Sent: 2e4, Received: 2e4})
		return *r.SNRdB
	}
	// A separate NumPy program gives the first, and about the second with backpropagation by FFT.
	check.Near(t, "linear", snr("fiber-dual-linear"), 17.2, 0.4)
	check.Near(t, "learned", snr("fiber-dual-ldbp"), 25, 0.4)
}
