package ends

import (
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// cyclePower gathers the power of a closed loop's slots. Their rounds differ in
// power, so a slot counts only once its whole cycle has been sent.
type cyclePower struct {
	power report.Power // of the cycle under way
	slots int64        // that have been measured in it
	cycle int64        // its number
}

// add takes the power of the slot at a position, and adds the cycle to total if that completes it.
func (c *cyclePower) add(total *report.Power, slot report.Power, position int64, layout *plan.Layout) {
	if cycle := position / layout.Grain; cycle != c.cycle || position%layout.Grain == 0 {
		*c = cyclePower{cycle: cycle}
	}
	c.power.Add(slot)
	c.slots++
	if c.slots == layout.Schedule.Cycle() {
		total.Add(c.power)
	}
}
