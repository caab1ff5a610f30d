package live

import (
	"errors"
	"fmt"

	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/transport"
)

// port is where a role's frames come and go. It turns away those that cannot be the link's.
type port struct {
	plan    *plan.Plan
	notices *notices
	clock   clock
	conn    *transport.Conn

	decoder transport.Decoder
	in      transport.Frame // the frame in hand
	leap    int64           // the longest gap in samples that is believed
}

func newPort(p *plan.Plan, notices *notices, clock clock) *port {
	// Heartbeats say how far our own TX has got, so a little more than their age
	// is enough. An external TX sends none, and may have paused for an hour.
	leap := int64(2*p.Rate) + p.Layout.Grain + 1<<28
	if p.Source.External {
		leap = int64(max(1<<32, 3600*p.Rate))
	}
	return &port{plan: p, notices: notices, clock: clock, leap: leap}
}

// rateOn returns the rate of the samples on a topic, or zero if it is unknown.
func (p *port) rateOn(topic transport.Topic) float64 {
	rate := p.plan.KnownRate()
	switch topic {
	case transport.ForwardIn:
		return rate * p.plan.Chains.TX.Ratio
	case transport.ForwardOut:
		return rate * p.plan.Chains.Channel.Ratio
	default:
		return rate
	}
}

// antennasOn returns how many antennas the frames on a topic have.
func (p *port) antennasOn(topic transport.Topic) int {
	switch topic {
	case transport.ForwardIn:
		return p.plan.Chains.TX.Antennas
	case transport.ForwardOut:
		return p.plan.Chains.Channel.Antennas
	default:
		return 1
	}
}

// send publishes samples, or a mark, as part of a run.
func (p *port) send(topic transport.Topic, run string, f *transport.Frame) error {
	return p.sendAs(topic, topic, run, f)
}

// sendAs is send for a scene's topic, whose frames are like those on one of a link's.
func (p *port) sendAs(like, topic transport.Topic, run string, f *transport.Frame) error {
	f.Run = run
	f.Rate = p.rateOn(like)
	f.Format = p.plan.Wire
	if ends.Fits(f) {
		return p.conn.Send(topic, f)
	}
	whole := *f // InParts moves its frame to the heap, and with f itself every caller would allocate
	return ends.InParts(&whole, func(part *transport.Frame) error { return p.conn.Send(topic, part) })
}

// decode returns the frame in a message, valid until the next call.
func (p *port) decode(topic transport.Topic, message []byte) (f *transport.Frame, ok bool) {
	f = &p.in
	err := p.decoder.Decode(f, message)
	switch {
	case errors.Is(err, transport.ErrOversized):
		p.notices.ignore(oversized, err)
	case errors.Is(err, transport.ErrVersion):
		p.notices.ignore(foreign, err)
	case err != nil:
		p.notices.ignore(malformed, err)
	case f.Rate != 0 && f.Rate != p.rateOn(topic):
		p.notices.ignore(foreign, fmt.Errorf("its rate is %g, and the link's %g", f.Rate, p.rateOn(topic)))
	case len(f.Samples)+len(f.More) > 0 && 1+len(f.More) != p.antennasOn(topic):
		cause := fmt.Errorf("it has %d antennas, and the link %d", 1+len(f.More), p.antennasOn(topic))
		p.notices.ignore(foreign, cause)
	default:
		return f, true
	}
	return nil, false
}

// checkPayload refuses frames whose messages need more bytes than the broker takes.
func (p *port) checkPayload(need int64) error {
	if limit := p.conn.MaxPayload(); need > limit {
		cause := fmt.Errorf("makes messages of %d bytes, but the broker's max_payload is %d", need, limit)
		return p.plan.Values.Fail("frame", cause)
	}
	return nil
}

// inOrder tells whether a frame may follow a stream that has reached next, when TX
// is known to have sent so many samples. A wild index must not become a gap that
// swallows the rest of the run.
func (p *port) inOrder(f *transport.Frame, next, sent int64) bool {
	from, to := f.Span()
	ratio := max(p.plan.Chains.TX.Ratio, p.plan.Chains.Channel.Ratio)
	switch {
	case f.Resized && float64(f.Index) > 2*float64(to+p.leap)*ratio:
		p.notices.ignore(foreign, errors.New("its index does not fit its source"))
	case from < next:
		p.notices.ignore(stale, fmt.Errorf("its index is %d, and the stream has reached %d", from, next))
	case to > max(next, sent)+p.leap:
		p.notices.ignore(foreign, fmt.Errorf("its index %d is far beyond what TX has sent", to))
	default:
		return true
	}
	return false
}
