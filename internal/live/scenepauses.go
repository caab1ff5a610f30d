package live

import (
	"time"

	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// backlogTime is how long after a pause a source may still give samples from before it.
// What it lost in the pause comes to light only after those.
const backlogTime = 2 * time.Second

// pauses deals with what a radio loses while its node sends nothing, in real time.
//
// The scene has gone on without the node meanwhile, or has stood still, and it makes
// up no more than max_queue. If the loss took up indices too, the radio would have to
// wait as long again for the scene to get there. It would overflow again, and so on.
type pauses struct {
	plan    *plan.Plan
	place   string // of the source
	journal *report.Journal

	lastFrame time.Time
	resumed   time.Time // when the last pause ended
}

func (p *pauses) pausing() bool { return time.Since(p.lastFrame) > p.plan.MaxQueue }

// noteFrame notes that the node is sending a frame.
func (p *pauses) noteFrame() {
	if p.pausing() {
		p.resumed = time.Now()
	}
	p.lastFrame = time.Now()
}

// closesGap tells whether a loss is that of a pause, and counts it if so.
func (p *pauses) closesGap(samples int64) bool {
	long := float64(samples) > p.plan.MaxQueue.Seconds()*p.plan.Rate
	recent := p.pausing() || time.Since(p.resumed) < backlogTime
	if !long || !recent {
		return false
	}
	p.journal.Count(p.place+".lost_in_pause", samples)
	p.journal.Warn(p.place + ": it lost samples while its node sent nothing; they are counted as lost_in_pause, " +
		"and its later samples go on from the scene's index")
	return true
}
