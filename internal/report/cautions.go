package report

import (
	"fmt"
	"math"
)

// Cautions returns a warning for each thing that makes the error rates look better than they are.
func (r *Report) Cautions() []string {
	var cautions []string
	if r.BlocksLost > 0 {
		all := r.Blocks + r.BlocksLost
		cautions = append(cautions, fmt.Sprintf("%d of %d blocks (%.3g%%) were lost, "+
			"and the error rates leave them out",
			r.BlocksLost, all, 100*Share(r.BlocksLost, all)))
	}
	if r.PowerExcess > 0 {
		cautions = append(cautions, fmt.Sprintf("tx_power is %.3g, which is %.2f dB above the power that the SNR "+
			"refers to, so the error rates belong to an SNR that much higher",
			*r.TXPower, 10*math.Log10(1+r.PowerExcess)))
	}
	if r.Importance != nil && r.Importance.Doubt() != "" {
		cautions = append(cautions, "importance sampling: "+r.Importance.Doubt()+
			", so the error rates may be far too low; run more blocks")
	}
	if r.LoopCounts != nil && r.FeedbackExcess > 0 {
		cautions = append(cautions, fmt.Sprintf("feedback_power is %.3g, which is %.2f dB above the unit power of "+
			"active feedback, so the error rates belong to a feedback SNR that much higher",
			*r.FeedbackPower, 10*math.Log10(1+r.FeedbackExcess)))
	}
	return cautions
}
