package sweep

import (
	"fmt"
	"strings"

	"github.com/iqloop/iqloop/internal/report"
)

// allowedExcess is the share by which a code's transmit power may pass its reference unremarked.
const allowedExcess = 0.02

// Caveat returns what makes a point's error rate look better than the link is, such as
// "75% of blocks lost" or "tx_power +48%". It is empty if nothing does.
func (p Point) Caveat() string {
	var caveats []string
	lost, lossKnown := p["blocks_lost"]
	switch {
	case lost <= 0:
	case p.has("blocks"):
		caveats = append(caveats, percent(lost/(lost+p["blocks"]))+" of blocks lost")
	default:
		caveats = append(caveats, fmt.Sprintf("%g blocks lost", lost))
	}

	excess := p["tx_power_excess"]
	if !lossKnown && p.has("blocks") && !p.has("tx_power_excess") {
		excess = p["tx_power"] - 1 // the first release stored neither, and a code's reference is unit power
	}
	if excess > allowedExcess {
		caveats = append(caveats, "tx_power +"+percent(excess))
	}
	if p["feedback_power_excess"] > allowedExcess {
		caveats = append(caveats, "feedback_power +"+percent(p["feedback_power_excess"]))
	}
	sampled := report.Importance{EffectiveErrors: p["effective_errors"], LargestShare: p["largest_share"]}
	if p.has("effective_errors") && sampled.Doubt() != "" {
		caveats = append(caveats, sampled.Doubt())
	}
	return strings.Join(caveats, ", ")
}

func (p Point) has(name string) bool {
	_, found := p[name]
	return found
}

// percent gives a share to two digits or more.
func percent(share float64) string {
	if share < 0.1 {
		return fmt.Sprintf("%.2g%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}
