package sim

import (
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/report"
)

// sample is simulate with importance sampling, for so many blocks.
func sample(t testing.TB, config string, blocks float64, sets ...string) report.Report {
	t.Helper()
	first := []string{"importance=true", fmt.Sprintf("stop={blocks: %g}", blocks)}
	return simulate(t, config, append(first, sets...)...)
}

func TestImportanceSamplingMeetsClosedForms(t *testing.T) {
	for _, c := range []struct {
		config       string
		blocks, most float64 // most is above the true rate
		sets         []string
	}{
		{"qam", 4e4, 1e-14, []string{"channel.awgn.ebn0_db=19"}},
		{"repetition", 4e5, 1e-8, []string{"code={type: repetition, k: 1, n: 3}", "channel.awgn.snr_db=11"}},
		{"feedback", 5e5, 1e-8, []string{"code={type: chance-love, k: 1, n: 3}", "channel.awgn.snr_db=4"}},
	} {
		r := sample(t, c.config, c.blocks, c.sets...)
		effective := r.Importance.EffectiveErrors
		if *r.TheoryBLER > c.most || effective < 50 {
			t.Fatalf("%s: theory gives %g, and there are %g effective errors", c.config, *r.TheoryBLER, effective)
		}
		check.Near(t, c.config, r.BLER / *r.TheoryBLER, 1, 4/math.Sqrt(effective))
		check.Near(t, c.config+": mean weight", r.Importance.MeanWeight, 1, 0.03)
		check.Near(t, c.config+": power", *r.TXPower, 1, 0.02)
	}
}

func TestImportanceSamplingAgreesWithPlainCounts(t *testing.T) {
	for _, sets := range [][]string{
		{"feedback-mlp-rician", "channel.awgn.snr_db=-5"}, // chunks, and a power that depends on the noise
		{"feedback-delayed", "channel.awgn.snr_db=-2"},
		{"feedback-active", "channel.awgn.snr_db=-8"},
		{"modulo-sk", "channel.awgn.snr_db=-2"}, // RX computes what it sends back
		{"hamming", "code={type: hamming, decoder: hard}",
			"channel=[{type: awgn, snr_db: 6}, {type: amplifier, backoff_db: 6}, {type: awgn, snr_db: 9}]"},
	} {
		const blocks = 30001 // which ends within a batch, and within a pair of blocks
		config, sets := sets[0], append(sets[1:], "frame=256")
		if config != "hamming" {
			sets = append(sets, "groups=2")
		}
		plain := simulate(t, config, append(sets, fmt.Sprintf("stop={blocks: %d}", blocks), "seed=2")...)
		weighted := sample(t, config, blocks, sets...)
		if plain.BlockErrors < 100 {
			t.Fatalf("%s: %d errors are too few to compare", config, plain.BlockErrors)
		}
		spread := math.Sqrt(1/float64(plain.BlockErrors) + 1/weighted.Importance.EffectiveErrors)
		check.Near(t, config+": block error rate", weighted.BLER/plain.BLER, 1, 4*spread)
		check.Near(t, config+": bit error rate", weighted.BER/plain.BER, 1, 5*spread)
		check.Near(t, config+": power", *weighted.TXPower / *plain.TXPower, 1, 0.04)
		if plain.LoopCounts != nil {
			check.Near(t, config+": feedback power", *weighted.FeedbackPower / *plain.FeedbackPower, 1, 0.04)
		}
	}
}

func TestTheWeightedIntervalCoversTheTruth(t *testing.T) {
	const seeds = 100
	for _, c := range []struct {
		config string
		blocks float64
		sets   []string
	}{
		{"qam", 5000, []string{"channel.awgn.ebn0_db=16"}},
		{"qam", 2000, []string{"channel.awgn.ebn0_db=16", "importance={inflation: 1.2}"}}, // far too little
		{"feedback", 6000, []string{"code={type: chance-love, k: 1, n: 3}", "channel.awgn.snr_db=2", "groups=1"}},
	} {
		covered := 0
		for seed := range seeds {
			r := sample(t, c.config, c.blocks, append(c.sets, fmt.Sprint("seed=", seed))...)
			if r.BLERCI[0] <= *r.TheoryBLER && *r.TheoryBLER <= r.BLERCI[1] {
				covered++
			}
		}
		if covered < 89 { // a true 95% interval falls short of this once in 230 tries
			t.Errorf("%s %v: %d of %d intervals hold the true rate", c.config, c.sets, covered, seeds)
		}
	}
}

func TestWeightedCountsDoNotDependOnHowARunIsShared(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	p := plantest.Plan(t, "feedback", "importance=true", "groups=2", "channel.awgn.snr_db=0",
		"stop={errors: 200, blocks: 3e5}")
	var reached []Checkpoint
	keep := func(_ report.Report, c Checkpoint) { reached = append(reached, c) }
	want, err := Run(t.Context(), p, Options{Progress: keep})
	check.OK(t, err)
	if len(reached) < 2 || reached[len(reached)-2].Total.Weighted.EffectiveErrors() >= 200 ||
		want.Importance.EffectiveErrors < 200 {
		t.Fatalf("stop.errors ended the run after %d pieces, with %+v", len(reached), want.Importance)
	}

	runtime.GOMAXPROCS(3)
	for name, options := range map[string]Options{
		"cores":    {},
		"workers":  {Dispatch: here},
		"resumed":  {From: reached[0]},
		"finished": {From: reached[len(reached)-1]},
	} {
		got, err := Run(t.Context(), p, options)
		check.OK(t, err)
		check.Equal(t, name+": weights", *got.Importance, *want.Importance)
		check.Equal(t, name+": interval", got.BLERCI, want.BLERCI)
		check.Equal(t, name+": power", *got.TXPower, *want.TXPower)
	}
}

func TestAWeightedReportHasNoInflatedFigures(t *testing.T) {
	r := sample(t, "qam", 100, "channel.awgn.ebn0_db=16")
	text, err := json.Marshal(r)
	check.OK(t, err)
	for _, key := range []string{`"block_errors"`, `"bit_errors"`, `"snr_db"`} {
		if strings.Contains(string(text), key) {
			t.Errorf("the report has %s: %s", key, text)
		}
	}
	check.Mentions(t, string(text), `"effective_errors"`, `"bler_ci"`, "may be far too low")
}

func TestImportanceSamplingRefusesWhatItCannotWeight(t *testing.T) {
	for _, c := range []struct{ config, set, cause string }{
		{"awgn", "seed=1", "needs a code"},
		{"qam", "modem=true", "modem"},
		{"qam", "channel=[]", "no Gaussian noise"},
		{"qam", "importance={feedback_inflation: 2}", "no Gaussian noise on its feedback"},
		{"qam", "rx=[{type: fir, taps: [1, 0.1]}]", "mixes neighbouring samples"},
		{"qam", "rx=[{type: delay, samples: 3}]", "moves the samples"},
		{"qam", "tx=[{type: fading, doppler_hz: 100}]", "fading"},
		{"qam", "rx=[{type: outage, duration: 1}]", "does not say"},
		{"qam", "scenario=[{sample: 10, path: channel.awgn.ebn0_db, value: 3}]", "scenario"},
		{"qam", plantest.FileAt("sink", t.TempDir()+"/out.bin"), "no file"},
		{"hamming", "code={type: hamming, decoder: soft}", "other than plain Gaussian noise"},
		{"feedback", "tx=[{type: amplifier, backoff_db: 3}]", "mixes I and Q"},
		{"scene-cell", "seed=1", "only a link"},
	} {
		_, err := plantest.Try(c.config, "importance=true", c.set)
		check.Refused(t, err, "importance", c.cause)
	}
	check.Refused(t, plantest.Plan(t, "qam", "importance=true").CheckLive(), "only sim")
	check.OK(t, plantest.Plan(t, "qam", "importance=false").CheckLive())
}
