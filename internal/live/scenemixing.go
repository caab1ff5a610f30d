package live

import (
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/mixer"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/transport"
)

// This file decides when a scene's next frame is mixed, and whom it goes on without.
//
// The scene moves on when every source has sent the next samples and every sink has
// room for them. Whoever holds it up runs up a debt of time, and at max_wait is
// missing. Progress clears the debt. In real time only a scene that is on time
// does, so that a node which is merely too slow cannot drag the others behind.

// blameStep is the most debt that one wait can add. A longer wait was a stall of the
// channel's own, after which the frame that it waits for may be in its socket, unread.
const blameStep = 50 * time.Millisecond

// attendance is how one half of a node keeps up with the scene.
type attendance struct {
	debt     time.Duration
	missing  bool
	absences int64
}

// source is a node's sender, as a channel process sees it.
type source struct {
	attendance
	node    *plan.Node
	topic   nodeTopics
	holder  *heardStatus // nil for an external program
	input   *mixer.Input
	granted int64 // the position in the last credit
	duplex  *sink // the node's own, if it is this process's and both lead to a radio or a program
}

// awaited tells whether the scene needs more from the source.
func (s *source) awaited() bool { return !s.missing && !s.input.Ended() }

// pacer tells when a position is due by the wall clock.
type pacer struct {
	rate   float64
	epoch  time.Time // when the scene was at origin
	origin int64
}

// restart makes a position so much overdue now.
func (p *pacer) restart(position int64, overdue time.Duration) {
	p.epoch = time.Now().Add(-overdue)
	p.origin = position
}

// overdue returns how long ago a position was due, if the scene runs at speed times its rate.
func (p *pacer) overdue(position int64, speed float64) time.Duration {
	seconds := float64(position-p.origin) / (p.rate * speed)
	return time.Since(p.epoch) - time.Duration(seconds*float64(time.Second))
}

// round is what the sources allow the scene to do next.
type round struct {
	to      int64 // where the next frame ends
	live    bool  // a live source is there, and so sets the pace
	clocked bool  // one of those follows a real clock
	silent  bool  // no source is there
}

// nextRound plans the next frame. A live source may wait to receive before it sends
// more, so the frame ends where that source has got to.
func (c *sceneChannel) nextRound() round {
	position := c.mixer.Position()
	r := round{to: c.mixer.Next(), silent: true}
	for _, from := range c.sources {
		reach := from.input.Reach()
		r.silent = r.silent && !from.awaited() && reach <= position
		if from.awaited() && from.node.Live() {
			r.live = true
			r.clocked = r.clocked || from.node.Sends.Source.Clocked
			r.to = min(r.to, max(reach, position+1))
		}
	}
	return r
}

// advance mixes the next frame, or else waits a little for whatever holds it up.
func (c *sceneChannel) advance() error {
	if c.mixer.Position() >= c.mixer.End() {
		return nil
	}
	r := c.nextRound()
	if early := c.keepTime(r); early > 0 {
		c.clearDebts()
		return c.sleep(early)
	}
	heldUp, err := c.blame(r)
	if err != nil {
		return err
	}
	if heldUp {
		return c.sleep(blameStep / 2)
	}

	if !c.plan.Realtime || r.live {
		c.clearDebts()
	}
	if err := c.mixer.Mix(r.to, c.deliver); err != nil {
		return err
	}
	c.lastBlame = time.Now()
	for _, from := range c.sources {
		if !from.missing && r.to-from.granted >= c.window/4 {
			err = errors.Join(err, c.grant(from))
		}
	}
	return err
}

func (c *sceneChannel) sleep(limit time.Duration) error {
	c.timer.Set(limit)
	return c.step()
}

// keepTime returns how early it is for a round. With the free clock only a scene
// without any source is paced, since nothing else would keep it from racing to its end.
// A radio paces the scene by itself, which lets it catch up after a stall.
func (c *sceneChannel) keepTime(r round) (early time.Duration) {
	// A program may pass on the samples of a radio, whose clock may be this much faster than ours.
	const fastestRadio = 1.001

	p, position := c.plan, c.mixer.Position()
	runsFree := !p.Realtime && !r.silent
	switch {
	case runsFree || r.clocked:
		c.pacer.restart(position, 0)
		return 0
	case r.live:
		overdue := c.pacer.overdue(r.to, fastestRadio)
		if overdue > p.MaxQueue {
			c.pacer.restart(r.to, p.MaxQueue)
		}
		return -overdue
	}

	overdue := c.pacer.overdue(r.to, 1)
	if p.Realtime && overdue > p.MaxQueue+p.Scene.MaxWait {
		c.mixer.SkipTo(position + int64(overdue.Seconds()*p.Rate))
		c.lastBeat = time.Time{} // so that the senders hear of it at once
		return time.Nanosecond
	}
	return -overdue
}

func (c *sceneChannel) clearDebts() {
	for _, from := range c.sources {
		from.debt = 0
	}
	for _, to := range c.sinks {
		to.debt = 0
	}
	c.lastBlame = time.Now()
}

// blame charges the time since its last call to all who hold a round up, and tells whether any does.
func (c *sceneChannel) blame(r round) (heldUp bool, err error) {
	waited := min(time.Since(c.lastBlame), blameStep)
	c.lastBlame = time.Now()
	for _, from := range c.sources {
		if !from.awaited() || from.input.Reach() >= r.to {
			continue
		}
		heldUp = true
		if c.charge(&from.attendance, waited, from.holder, from.node.Live()) {
			err = errors.Join(err, c.excludeSource(from))
		}
	}
	for _, to := range c.sinks {
		if to.missing || to.sent-to.credit < c.window {
			continue
		}
		heldUp = true
		if c.charge(&to.attendance, waited, to.holder, to.node.Hears.Sink.Device()) {
			c.excludeSink(to)
		}
	}
	return heldUp, err
}

// charge adds to a debt, and tells whether it has reached max_wait. With the free
// clock, a node that needs no device is waited for as long as its process lives.
func (c *sceneChannel) charge(a *attendance, waited time.Duration, holder *heardStatus, device bool) bool {
	a.debt += waited
	if c.plan.Realtime || device {
		return a.debt >= c.plan.Scene.MaxWait
	}
	if holder.State.present() {
		a.debt = min(a.debt, time.Since(holder.heard))
	}
	return a.debt >= max(c.plan.Scene.MaxWait, silence)
}

// excludeAbsentees goes on without the nodes whose processes the lead has waited for in vain.
func (c *sceneChannel) excludeAbsentees() {
	for _, from := range c.sources {
		if from.holder != nil && !from.holder.present() {
			_ = c.excludeSource(from) // the next heartbeat sends the credit again
		}
	}
	for _, to := range c.sinks {
		if !to.holder.present() {
			c.excludeSink(to)
		}
	}
}

func (c *sceneChannel) excludeSource(from *source) error {
	from.attendance = attendance{missing: true, absences: from.absences + 1}
	if from.node.Live() { // it was the clock, so the time that it has cost is not made up
		c.pacer.restart(c.mixer.Position(), 0)
	}
	if c.leads() {
		c.notices.tell(fmt.Sprintf("node %s sends nothing, so it is silence until it does", from.node.Name))
	}
	return c.grant(from)
}

func (c *sceneChannel) excludeSink(to *sink) {
	to.missing = true
	to.debt = 0
	if to.own == nil || !to.own.missing { // a node that goes as a whole is one absence
		to.absences++
	}
	c.notices.tell(fmt.Sprintf("node %s takes nothing, so its samples are lost until it does", to.node.Name))
}

// takeFrame takes a frame or a mark from a node, which shows that the node is there.
func (c *sceneChannel) takeFrame(from *source, f *transport.Frame) error {
	// An external program may ignore its credit.
	const mostHeld = 1 << 23

	in, ratio := from.input, from.node.Sends.Chains.TX.Ratio
	switch {
	case from.holder != nil && !c.ofRun(f):
		return nil
	case mixer.PositionOf(f.Index, ratio) > max(in.Reach(), c.mixer.Position())+c.port.leap:
		c.notices.ignore(foreign, fmt.Errorf("its index %d is far beyond the scene", f.Index))
		return nil
	case in.Held() > mostHeld+2*mixer.IndexOf(c.window, ratio):
		c.notices.ignore(oversized, fmt.Errorf("node %s is far beyond its credit", from.node.Name))
		return nil
	}
	in.Put(f)
	if !c.plan.Realtime || from.node.Live() {
		from.debt = 0
	}
	late := len(f.Samples) > 0 && in.Reach() <= c.mixer.Position()
	if late && from.duplex != nil { // nothing will be mixed from it, and its program may wait for an answer
		if err := c.sendMark(from.duplex); err != nil {
			return err
		}
	}
	if !from.missing {
		return nil
	}

	from.missing = false
	if c.leads() && !in.Ended() {
		c.notices.tell(fmt.Sprintf("node %s is sending", from.node.Name))
	}
	return c.grant(from)
}

// grant tells a sender where the scene is, and whether it is going on without it.
func (c *sceneChannel) grant(from *source) error {
	from.granted = c.mixer.Position()
	credit := transport.Frame{Seq: int64(c.part), Index: from.granted, Gap: from.missing}
	return c.send(from.topic.inCredit, &credit)
}

func (c *sceneChannel) grantAll() (err error) {
	for _, from := range c.sources {
		err = errors.Join(err, c.grant(from))
	}
	return err
}

// greet gives a member that has just joined what it would get with the next heartbeat.
func (c *sceneChannel) greet(member *heardStatus) error {
	for _, from := range c.sources {
		if from.holder == member {
			return c.grant(from)
		}
	}
	for _, to := range c.sinks {
		if to.holder == member {
			return c.sendMark(to)
		}
	}
	return nil
}
