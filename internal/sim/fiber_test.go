package sim

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// linearFiber makes fiber-dual-linear a linear link. At 0 dBm its SNR is 23.65 dB: the
// launch power over 25 F G h nu times the symbol rate.
var linearFiber = []string{
	"channel.fiber.gamma=0", "channel.fiber.steps=1", "channel.fiber.launch_dbm=0", "stop.samples=4e4",
}

func TestTwoPolarizationsHaveTheLinearSNR(t *testing.T) {
	const equalizer = "{type: polarization-equalizer}"
	for _, sets := range [][]string{
		nil,
		{"channel.fiber.pmd=0", "rx=[cdc, matched-filter]"},
		{"channel.fiber.noise_polarizations=2", "source.modulation=16qam"},
		{"channel.fiber.pmd=1", "rx.polarization-equalizer.taps=11"}, // half a symbol
		{"rx=[cdc, {type: delay, samples: 101}, {type: gain, db: -7}, " + equalizer + "]"},
		{"rx=[cdc, {type: cfo, hz: 20}, " + equalizer + "]"}, // nearly a turn in all
	} {
		r := simulate(t, "fiber-dual-linear", slices.Concat(linearFiber, sets)...)
		check.Near(t, fmt.Sprint(sets), *r.SNRdB, 23.65-0.1, 0.15) // the pulse's cut and the pilots cost a little
		check.Equal(t, "warnings", strings.Join(r.Warnings, "; "), "")
	}
}

// Least squares alone would shrink the output, and so show 3 dB here.
func TestTheEqualizerKeepsUnitGainInHeavyNoise(t *testing.T) {
	r := simulate(t, "fiber-dual-linear", append(linearFiber, "channel.fiber.launch_dbm=-23.65")...)
	check.Near(t, "SNR", *r.SNRdB, 0, 0.25)
}

func TestPMDThatIsNotUndoneGetsAWarning(t *testing.T) {
	for rx, warning := range map[string]string{
		"[cdc, matched-filter]":                               "counts as noise",
		"[cdc, {type: cfo, hz: 20k}, polarization-equalizer]": "does not find its pilots",
	} {
		r := simulate(t, "fiber-dual-linear", append(linearFiber, "stop.samples=1e4", "rx="+rx)...)
		check.Mentions(t, strings.Join(r.Warnings, "; "), warning)
	}
}

func TestPilotsFromARecordingAreThoseOfTheSource(t *testing.T) {
	sent := strconv.Quote(filepath.Join(t.TempDir(), "sent.sigmf"))
	simulate(t, "fiber-dual-linear", "stop.samples=4e4", "tx=[]", "channel=[]", "rx=[]",
		"sink={type: file, path: "+sent+"}")
	want := simulate(t, "fiber-dual-linear", linearFiber...)
	got := simulate(t, "fiber-dual-linear", append(linearFiber, "rx.polarization-equalizer.sent="+sent)...)
	check.Near(t, "SNR", *got.SNRdB, *want.SNRdB, 0.01)
}
