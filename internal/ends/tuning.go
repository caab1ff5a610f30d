package ends

import (
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
)

// tuner tells one end of an adaptive feedback code the forward SNR, as the chains
// state it through their live changes. It never sees the noise itself.
type tuner struct {
	plan    *plan.Plan
	tracker *chain.Tracker
	warn    func(string)
	warned  string
}

// tune gives an encoder or a decoder the noise of the blocks that begin with a slot.
// A nil tuner does nothing.
func (t *tuner) tune(side feedback.Tunable, slot int64) error {
	if t == nil || side == nil {
		return nil
	}
	if _, err := t.tracker.Advance(float64(slot * t.plan.Layout.SlotSize)); err != nil {
		return err
	}
	noise := t.plan.Reception(t.tracker.Level()).Noise
	if warning := t.plan.Design.Adapts(noise); warning != "" && warning != t.warned {
		t.warn(warning)
		t.warned = warning
	}
	side.Tune(noise)
	return nil
}
