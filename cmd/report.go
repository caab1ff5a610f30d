package cmd

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/printable"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/stats"
)

// grouped writes a count with commas between the thousands.
func grouped(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func statusLine(r report.Report) string {
	line := fmt.Sprintf("%5.1f s", r.Seconds)
	if r.Progress > 0 {
		line += fmt.Sprintf(" %3.0f%%", 100*r.Progress)
	}
	line += fmt.Sprintf("  %.3g MS/s  lost %d", r.MSPS, r.Samples.Lost)
	if r.Importance != nil {
		line += fmt.Sprintf("  rate %.2e from %.0f effective errors", r.BLER, r.Importance.EffectiveErrors)
	} else if r.ErrorRates != nil {
		line += fmt.Sprintf("  %d errors in %.3g blocks", r.BlockErrors, float64(r.Blocks))
	}
	if r.Live != nil && r.Latency != nil {
		line += fmt.Sprintf("  latency %.0f us", r.Latency.P50)
	}
	return line
}

// table is text with a label before each line.
type table struct{ strings.Builder }

func (t *table) row(label, text string) { fmt.Fprintf(&t.Builder, "%-17s %s\n", label, text) }

func (t *table) rowf(label, format string, values ...any) {
	t.row(label, fmt.Sprintf(format, values...))
}

func reportText(r report.Report) string {
	t := &table{}
	if r.Interrupted {
		t.row("interrupted", "the counts are for the part that ran")
	}
	t.blocks(r)
	t.signal(r)
	t.rowf("sample rate", "%.4g MS/s for %.2f s", r.MSPS, r.Seconds)
	t.rowf("samples", "%s sent, %s received, %s lost",
		grouped(r.Samples.Sent), grouped(r.Samples.Received), grouped(r.Samples.Lost))
	if r.Scene != nil {
		t.nodes(r.Nodes)
	}
	if r.Clipped > 0 {
		t.row("clipped", clippedText(r))
	}
	if r.Estimate != nil {
		t.rowf("noise estimate", "SNR %.1f dB, and %.1f dB with probability %.3f",
			r.Estimate.SNRdB, r.Estimate.ImpulseSNRdB, r.Estimate.Probability)
	}
	if r.Modem != nil {
		t.rowf("modem", "%.1f dB a symbol, carrier off by %.1f Hz, clock by %.1f ppm, %.1f%% overhead",
			r.Modem.SNRdB, r.Modem.OffsetHz, r.Modem.ClockPPM, 100*r.Modem.Overhead)
	}
	for _, event := range slices.Sorted(maps.Keys(r.Events)) {
		t.row("event", event+": "+grouped(r.Events[event]))
	}
	for _, name := range slices.Sorted(maps.Keys(r.Readings)) {
		t.row("reading", printable.Text(name+": "+r.Readings[name].String()))
	}
	if r.Live != nil {
		t.live(r)
	} else if r.LoopCounts != nil && r.LateFeedback > 0 { // a modem has missed packets
		t.lateFeedback(r)
	}
	return t.String()
}

func (t *table) signal(r report.Report) {
	if r.TXPower != nil {
		text := fmt.Sprintf("%#.5g", *r.TXPower)
		if r.LoopCounts != nil {
			text += fmt.Sprintf(", peak %.1f dB above it", r.PAPRdB)
		}
		if r.PowerExcess > 0 {
			text += fmt.Sprintf("; %.0f%% over the reference", 100*r.PowerExcess)
		}
		t.row("transmit power", text)
	}
	if r.LoopCounts != nil && r.FeedbackPower != nil {
		t.rowf("feedback power", "%#.5g, peak %.1f dB above it", *r.FeedbackPower, *r.FeedbackPAPRdB)
	}
	if r.SNRdB != nil {
		t.rowf("measured SNR", "%.2f dB", *r.SNRdB)
	}
	if r.Delay > 0 {
		t.row("algorithmic delay", fmt.Sprint(r.Delay, " samples"))
	}
}

func clippedText(r report.Report) string {
	return grouped(r.Clipped) +
		" values of I or Q were clipped to fit an integer format; add a gain stage, or write cf32"
}

func (t *table) blocks(r report.Report) {
	if r.BlockCounts == nil {
		return
	}
	counts := fmt.Sprintf("%s decoded, %s lost", grouped(r.Blocks), grouped(r.BlocksLost))
	if r.ErrorRates == nil {
		t.row("blocks", counts)
		return
	}
	t.rowf("block error rate", "%.2e (95%% interval %.2e to %.2e)%s",
		r.BLER, r.BLERCI[0], r.BLERCI[1], theoryText(r, ", theory "))
	theory := ""
	if r.TheoryBER > 0 {
		theory = fmt.Sprintf(", theory %s%.2e", theoryWords[r.TheoryKind], r.TheoryBER)
	}
	if sampled := r.Importance; sampled != nil {
		t.row("blocks", counts)
		t.rowf("importance", "%.1f effective errors; the heaviest block makes up %.2g%% of the rate",
			sampled.EffectiveErrors, 100*sampled.LargestShare)
		t.rowf("bit error rate", "%.2e%s", r.BER, theory)
		return
	}
	t.row("blocks", counts+", "+grouped(r.BlockErrors)+" wrong")
	t.rowf("bit error rate", "%.2e (%s in %s)%s", r.BER, grouped(r.BitErrors), grouped(r.Bits), theory)
}

// theoryWords go before a theoretical error rate that is not exact, by its kind.
var theoryWords = map[string]string{"approximate": "about ", "bound": "at most ", "ideal": "with an ideal modem "}

func theoryText(r report.Report, label string) string {
	if r.TheoryBLER == nil {
		return ""
	}
	return fmt.Sprintf("%s%s%.2e", label, theoryWords[r.TheoryKind], *r.TheoryBLER)
}

func (t *table) times(label string, times *stats.Percentiles) {
	if times != nil {
		t.rowf(label, "p50 %.0f us, p99 %.0f us, p99.9 %.0f us, max %.0f us",
			times.P50, times.P99, times.P999, times.Max)
	}
}

func (t *table) lateFeedback(r report.Report) {
	text := grouped(r.LateFeedback) + " frames"
	if r.LateFeedback > 0 {
		text += fmt.Sprintf(" (%.3g%%), in %s blocks with %s of the errors",
			100*r.LateShare, grouped(r.LateBlocks), grouped(r.LateBlockErrors))
	}
	t.row("late feedback", text)
}

func (t *table) live(r report.Report) {
	t.times("one-way latency", r.Latency)
	t.times("loop latency", r.Loop)
	t.times("pacing lateness", r.Lateness)
	if r.LoopCounts != nil {
		t.lateFeedback(r)
	}

	var ignored []string
	for _, kind := range slices.Sorted(maps.Keys(r.Ignored)) {
		if r.Ignored[kind] > 0 {
			ignored = append(ignored, fmt.Sprint(r.Ignored[kind], " ", kind))
		}
	}
	if ignored != nil {
		t.row("ignored messages", strings.Join(ignored, ", "))
	}
}
