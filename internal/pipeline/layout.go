package pipeline

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqloop/iqloop/dsp/modem"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

const (
	feedbackTime = 0.05    // seconds that the default groups give feedback
	usualCycle   = 1 << 21 // samples in a cycle that the default groups stay within
	maxCycle     = 1 << 22 // the encoders hold about 8 bytes for each
	forever      = math.MaxInt64 / 1024
)

// layout places blocks in the stream. The stream is cut into slots, each sent
// as one frame. An open loop is a schedule of one group and one round.
type layout struct {
	schedule    feedback.Schedule
	slotSize    int64 // samples
	slotSymbols int64 // the same, unless there is a modem
	packets     *modem.Format
	backDelay   int64 // as delay, for the feedback at TX
	slotBlocks  int64 // blocks in a batch
	blockBits   int
	grain       int64 // a run sends a multiple of this many samples
	delay       int64 // samples by which the receiver finds its slots late
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

func (l *Link) planLayout() error {
	if l.design.Frame > 0 && !l.settings.Given("frame") && l.modemValues == nil {
		l.settings.ByName["frame"] = param.Value{Number: float64(min(l.design.Frame, transport.MaxSamples))}
	}
	frame := int64(l.settings.Int("frame"))
	l.layout = layout{schedule: feedback.Schedule{Groups: 1, Rounds: 1}, slotSize: frame, slotSymbols: frame, grain: 1}
	if l.code == nil {
		return nil
	}
	l.delay, l.backDelay = l.conditions.Forward.Delay, l.conditions.Feedback.Delay
	if l.design.Block != nil {
		shape := l.design.Block().Shape()
		l.grain, l.blockBits = int64(shape.Samples), shape.Bits
		if l.grain > transport.MaxSamples {
			return l.code.values.Fail("", fmt.Errorf("a block is %d samples, but a frame holds at most %d", l.grain, transport.MaxSamples))
		}
		shapes := max(1, frame/l.grain)
		l.slotSize, l.slotSymbols, l.slotBlocks = shapes*l.grain, shapes*l.grain, shapes*int64(shape.Blocks)
	}
	if err := l.planPackets(); err != nil || l.design.Block != nil {
		return err
	}
	shape := l.design.Loop.Shape()
	groups, err := l.groups(int64(shape.Rounds))
	l.schedule = feedback.Schedule{Groups: int(groups), Rounds: shape.Rounds}
	l.slotBlocks, l.blockBits, l.grain = 2*frame, shape.Bits, l.schedule.Cycle()*l.slotSize
	return err
}

// planPackets makes each slot a packet, if there is a modem.
func (l *Link) planPackets() (err error) {
	if l.modemValues == nil {
		return nil
	}
	if l.packets, err = modem.NewFormat(int(l.slotSymbols), l.modemValues.Int("pilot_spacing")); err != nil {
		return l.settings.Fail("frame", err)
	}
	if l.slotSize = int64(l.packets.Samples()); l.slotSize > transport.MaxSamples {
		return l.settings.Fail("frame", fmt.Errorf("makes packets of %d samples; the limit is %d", l.slotSize, transport.MaxSamples))
	}
	// The modem needs no delay to be declared. These only say how long to wait
	// for a packet, which includes a block of its search.
	const slack = 2048
	l.grain, l.delay, l.backDelay = l.slotSize, l.delay+slack, l.backDelay+slack
	return nil
}

// groups chooses how many groups are in flight. It does not depend on the
// clock, so that both clocks put the same noise on the same blocks.
func (l *Link) groups(rounds int64) (int64, error) {
	delayed := ceilDiv(l.delay, l.slotSize) + ceilDiv(l.backDelay, l.slotSize)
	groups := int64(l.settings.Int("groups"))
	if groups == 0 {
		wanted := int64(math.Ceil(feedbackTime * l.rate / float64(l.slotSize)))
		groups = delayed + max(1, min(max(wanted, 4), usualCycle/(rounds*l.slotSymbols), 4096))
	}
	switch {
	case groups <= delayed:
		return 0, l.settings.Fail("groups", fmt.Errorf("the loop's delay of %d frames needs at least %d groups", delayed, delayed+1))
	case groups*rounds*l.slotSymbols <= maxCycle:
		return groups, nil
	case delayed > 0:
		return 0, l.code.values.Fail("", errors.New("too many blocks would be in flight to cover the loop's delay; shorten it, or state it in rounds"))
	}
	return 0, l.settings.Fail("frame", fmt.Errorf("frame x groups x rounds is %d x %d x %d; the limit is %d", l.slotSymbols, groups, rounds, maxCycle))
}

// extent is where a run ends. Either count may be forever.
type extent struct {
	payload int64 // samples, without the tail that pushes them through the delay
	blocks  int64
}

// extent applies the stop rules, and the size of a message file if there is one.
func (l *Link) extent(messageBytes int64) extent {
	e := extent{forever, forever}
	if l.stop.Has("samples") {
		e.payload = int64(l.stop.Float("samples"))
	}
	if l.stop.Has("duration") {
		e.payload = min(e.payload, int64(max(1, min(maxCount, math.Round(l.stop.Float("duration")*l.rate)))))
	}
	if l.code == nil {
		return e
	}
	if l.stop.Has("blocks") {
		e.blocks = int64(l.stop.Float("blocks"))
	}
	if messageBytes > 0 {
		e.blocks = min(e.blocks, ceilDiv(8*messageBytes, int64(l.blockBits)))
	}
	grainBlocks := l.grain * l.slotBlocks / (l.slotSize * int64(l.schedule.Rounds))
	grains := int64(forever)
	if e.payload != forever {
		grains = ceilDiv(e.payload, l.grain)
	}
	if e.blocks != forever {
		grains = min(grains, ceilDiv(e.blocks, grainBlocks))
	}
	if grains == forever {
		return e
	}
	return extent{grains * l.grain, min(e.blocks, grains*grainBlocks)}
}

// blocksDue returns how many blocks end before a position in RX's stream.
func (l *layout) blocksDue(position int64, e extent) int64 {
	if position-l.delay >= e.payload {
		return e.blocks
	}
	return min(e.blocks, l.schedule.Finished(max(0, position-l.delay)/l.slotSize)*l.slotBlocks)
}
