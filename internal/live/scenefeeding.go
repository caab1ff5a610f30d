package live

import (
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/mixer"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/transport"
)

// This file decides which of a scene's mixed frames a node gets, and what it is told of the others.

// sink is a node's listener, as its channel process sees it.
type sink struct {
	attendance
	node   *plan.Node
	topic  nodeTopics
	holder *heardStatus
	own    *source // the node's own, or nil

	sent, credit int64           // the positions that have been sent, and confirmed
	warned       bool            // the user knows that it was fed while its source was missing
	paused       bool            // frames have been withheld since the last that was sent
	attended     time.Time       // since when a program has been waiting at a paused sink
	quiet        bool            // nothing was sent since the last heartbeat
	mark         transport.Frame // after all that has been sent
	mixed        transport.Frame // the mark after all that has been mixed, even if it was withheld
}

// markAt returns the mark of a position that this process has not mixed up to.
func (s *sink) markAt(position int64) transport.Frame {
	index := mixer.IndexOf(position, s.node.Hears.Chains.Channel.Ratio)
	return transport.Frame{Index: index, Resized: index != position, Source: [2]int64{position, position}}
}

// noteSent notes that a frame or a mark is on its way to the listener.
func (s *sink) noteSent(f *transport.Frame) {
	from, until := f.Span()
	if s.paused { // what was withheld needs no credit
		s.credit += from - s.sent
	}
	s.sent = until
	s.mark = markAfter(f)
}

// takeCredit takes a listener's word that it has got to a position. One that was
// missing is back once it has caught up with all that it was sent.
func (c *sceneChannel) takeCredit(to *sink, f *transport.Frame) error {
	if !c.ofRun(f) {
		return nil
	}
	to.credit = max(to.credit, min(f.Index, to.sent))
	if !to.missing || to.credit < to.sent || c.ending {
		return nil
	}
	to.missing = false
	c.notices.tell(fmt.Sprintf("node %s is receiving", to.node.Name))
	return c.sendMark(to)
}

// deliver sends a mixed frame to its node, unless that is to get none.
func (c *sceneChannel) deliver(output int, f *transport.Frame) error {
	to := c.sinks[output]
	to.mixed = markAfter(f)
	if !f.End && !c.feeds(to) {
		to.paused = true
		return nil
	}
	to.noteSent(f)
	f.Gap = to.paused
	to.paused = false
	to.quiet = false
	return c.send(to.topic.out, f)
}

// feeds tells whether a sink gets the present frame.
//
// A program such as srsRAN takes the nth sample that it receives to be simultaneous
// with the nth that it sends, so while its source is missing it gets nothing; see
// scenelockstep.go. Another program may send only once it has received, so one that
// is connected and still says nothing is fed after all.
func (c *sceneChannel) feeds(to *sink) bool {
	if to.missing || !to.node.Duplex() || !to.own.missing {
		to.attended = time.Time{}
		return !to.missing
	}
	if to.node.TransmitsFirst || to.holder.Unattended {
		to.attended = time.Time{}
		return false
	}
	if to.attended.IsZero() {
		to.attended = time.Now()
	}
	if to.paused && time.Since(to.attended) < c.plan.Scene.MaxWait {
		return false
	}
	if !to.warned {
		to.warned = true
		c.journal.Warn(fmt.Sprintf("nodes.%s: it gets samples before it has sent any, so what it sends comes later "+
			"than it may think; for srsRAN, set transmits_first", to.node.Name))
	}
	return true
}

// sendMark tells a listener that all before a position has been sent, which it answers with credit.
// A program may be waiting for samples that were withheld, or lost with an earlier channel
// process. So its listener is told how far the scene is, once it has taken what it was sent.
func (c *sceneChannel) sendMark(to *sink) error {
	if to.node.Duplex() && !to.missing {
		to.noteSent(&to.mixed)
		to.mark.Gap = to.paused
	}
	return c.send(to.topic.out, &to.mark)
}
