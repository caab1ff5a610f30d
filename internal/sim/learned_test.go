package sim

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan/plantest"
)

func TestPassiveFeedbackHasThePowerOfSignalAndNoise(t *testing.T) {
	r := simulate(t, "{code: {type: chance-love, k: 2, n: 6}, channel: [{type: awgn, snr_db: 0}], stop: {blocks: 1e5}}")
	check.Near(t, "feedback power", *r.FeedbackPower, 2, 0.03)
	check.Equal(t, "excess", r.FeedbackExcess, 0)
}

// Modulo-SK folds its feedback into a width of sqrt(12), so its largest power is 3.
func TestModuloFeedbackPeaksAtItsFold(t *testing.T) {
	r := simulate(t, "{code: {type: modulo-sk, k: 6, n: 18}, stop: {blocks: 2e4}, "+
		"channel: [{type: awgn, snr_db: 0}], feedback: [{type: awgn, snr_db: 20}]}")
	check.Equal(t, "within unit power", *r.FeedbackPower < 1, true)
	check.Near(t, "peak", *r.FeedbackPAPRdB, 10*math.Log10(3 / *r.FeedbackPower), 0.01)
}

func TestTheRadioModelKeepsItsPowerAndPeakBothWays(t *testing.T) {
	r := simulate(t, "feedback-radio", "stop={blocks: 4e4}")
	check.Equal(t, "errors", r.BlockErrors, 0)
	check.Near(t, "power", *r.TXPower, 0.995, 0.015)
	check.Near(t, "feedback power", *r.FeedbackPower, 0.995, 0.015)
	check.Near(t, "peak", r.PAPRdB, 9.9, 0.1)
	check.Near(t, "feedback peak", *r.FeedbackPAPRdB, 9.9, 0.1)
}

func TestActiveFeedbackAboveUnitPowerIsWarnedOf(t *testing.T) {
	r := simulate(t, "feedback-active", "channel.awgn.snr_db=-4", "stop={blocks: 1e4}")
	check.Near(t, "excess", r.FeedbackExcess, *r.FeedbackPower-1, 1e-9)
	check.Mentions(t, strings.Join(r.Warnings, "; "), "feedback_power")
}

func TestTheAdaptiveModelKeepsUnitPowerBetweenItsKnots(t *testing.T) {
	for _, snr := range []float64{-1, 0.25, 2.75} {
		r := simulate(t, "feedback-adaptive", fmt.Sprint("channel.awgn.snr_db=", snr), "stop={blocks: 4e4}", "groups=1")
		check.Near(t, fmt.Sprint("power at ", snr, " dB"), *r.TXPower, 1, 0.03)
	}
}

func TestTheAdaptiveModelFollowsAScenario(t *testing.T) {
	sets := []string{"channel.awgn.snr_db=3", "stop={blocks: 3e4}", "frame=64", "groups=1",
		"scenario=[{sample: 30000, path: channel.awgn.snr_db, value: -1}]"}
	following := simulate(t, "feedback-adaptive", sets...)
	check.Near(t, "power", *following.TXPower, 1, 0.04)
	check.Near(t, "error rate", following.BLER, 0.003, 0.003)

	fixed := simulate(t, "feedback-adaptive", append(sets, "code.snr_db=3")...)
	if *fixed.TXPower < 1.3 {
		t.Errorf("a model that is told 3 dB at -1 dB has a power of only %.3g", *fixed.TXPower)
	}
}

func TestAnSNROutsideTheAdaptiveRangeIsWarnedOf(t *testing.T) {
	const outside = "outside the -1 to 3 dB"
	for set, want := range map[string]string{
		"channel.awgn.snr_db=3":  "",
		"channel.awgn.snr_db=-2": outside,
		"code.snr_db=4":          outside,
		"channel=[]":             "code.snr_db",
	} {
		warnings := strings.Join(plantest.Plan(t, "feedback-adaptive", set).Warnings, "; ")
		check.Mentions(t, warnings, want)
		check.Equal(t, set+" is warned of", warnings != "", want != "")
	}

	r := simulate(t, "feedback-adaptive", "stop={blocks: 1e4}", "frame=256",
		"scenario=[{sample: 100, path: channel.awgn.snr_db, value: 5}]")
	check.Mentions(t, strings.Join(r.Warnings, "; "), outside)

	_, err := plantest.Try("feedback-mlp", "code.snr_db=0")
	check.Refused(t, err, "code.snr_db", "one SNR")
}

func TestTheRadioModelCrossesTheModemAndItsImpairments(t *testing.T) {
	r := simulate(t, "hil-loopback", "code={type: learned-feedback, model: feedback-radio, message_bits: 6}",
		"groups=4", "stop={blocks: 3e4}")
	check.Equal(t, "blocks", r.Blocks, 30000)
	check.Equal(t, "errors", r.BlockErrors, 0)
	check.Near(t, "feedback power", *r.FeedbackPower, 1, 0.02)
}
