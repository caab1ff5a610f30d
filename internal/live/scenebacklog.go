package live

import (
	"time"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
)

// backlogTime is how long a source is given to work off the samples that it has kept through a pause.
const backlogTime = 2 * time.Second

// backlog brings a radio back to the present after its node has sent nothing for a
// while, in real time. The scene has gone on without the node meanwhile, or has stood
// still, while the radio has filled its queue and then lost samples.
//
// If the loss took up indices, the radio would have to wait as long again for the scene
// to get there. It would overflow again, and so on. So the loss is counted, and leaves no gap.
//
// The queue is worked off at once, unless another node holds the scene back. It would
// then stay as delay, so it is dropped and counted too.
type backlog struct {
	source *plan.Source
	member *member

	lastFrame time.Time
	resumed   time.Time // when the last pause ended
	behind    time.Time // since when the source has had more than the node could send; zero if it has not
}

func (b *backlog) pausing() bool { return time.Since(b.lastFrame) > b.member.plan.MaxQueue }

// noteFrame notes that the node is sending a frame.
func (b *backlog) noteFrame() {
	if b.pausing() {
		b.resumed = time.Now()
		b.behind = time.Time{}
	}
	b.lastFrame = time.Now()
}

// closesGap tells whether a loss is that of a pause, and counts it if so. Such a
// loss comes to light only after the samples in the queue.
func (b *backlog) closesGap(samples int64) bool {
	long := float64(samples) > b.member.plan.MaxQueue.Seconds()*b.member.plan.Rate
	recent := b.pausing() || time.Since(b.resumed) < backlogTime
	if !long || !recent {
		return false
	}
	b.countUnsent(samples)
	return true
}

// noteCaughtUp notes that the source had less than a frame.
func (b *backlog) noteCaughtUp() { b.behind = time.Time{} }

// noteHeldBack notes that a frame had to wait for credit.
func (b *backlog) noteHeldBack() {
	if b.behind.IsZero() {
		b.behind = time.Now()
	}
}

// shed drops the queue of a radio that the scene has held back for too long.
func (b *backlog) shed(t *ends.Transmitter) error {
	if !b.member.plan.Realtime || !b.source.Clocked || b.behind.IsZero() || time.Since(b.behind) < backlogTime {
		return nil
	}
	b.behind = time.Time{}
	dropped, err := t.DropWaiting()
	if dropped > 0 {
		b.countUnsent(dropped)
	}
	return err
}

func (b *backlog) countUnsent(samples int64) {
	place := b.source.Values.Path
	b.member.lastBeat = time.Time{} // so that the count reaches the lead at once, in case the scene is about to end
	b.member.journal.Count(place+".unsent", samples)
	b.member.journal.Warn(place + ": the scene could not take some of its samples in time; " +
		"they are counted as unsent, and its later samples follow without a gap")
}
