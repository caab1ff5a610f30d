package pipeline

import (
	"errors"
	"time"

	"github.com/iqloop/iqloop/transport"
)

// channelPlayer passes each frame through the chain of its direction.
type channelPlayer struct {
	*session
	forward, back direction
	clipped       int64
}

type direction struct {
	chain *chain
	next  int64 // in TX's samples
}

func (p *channelPlayer) close(failed bool) error {
	return errors.Join(p.forward.chain.close(failed), p.back.chain.close(failed))
}

func (p *channelPlayer) tick() error { return nil }

func (p *channelPlayer) chains() []*chain {
	if p.state != running {
		return nil
	}
	return []*chain{p.forward.chain, p.back.chain}
}

func (p *channelPlayer) describe(own *status) { own.Position, own.Clipped = p.forward.next, p.clipped }

func (p *channelPlayer) play() error {
	tx := p.peers[TX]
	for !p.rx.Done {
		if err := p.invitation(); err != nil {
			return err
		}
		if err := p.join(); err != nil {
			return err
		}
		// The channel has no counts of its own, so it follows TX to a new run.
		if err := p.until(func() bool { return p.rx.Done || tx.State == running && tx.Run != p.run }); err != nil {
			return err
		}
		if p.state = waiting; !p.rx.Done {
			p.notify("TX has begun a new run")
		}
		if err := p.close(false); err != nil {
			return err
		}
	}
	p.state = done
	if err := p.announce(); err != nil {
		return err
	}
	// RX's last word may be all that TX is missing, and TX's completes the report.
	patience := time.Now().Add(farewell)
	return p.until(func() bool { return !tx.present() || time.Now().After(patience) })
}

func (p *channelPlayer) join() (err error) {
	if p.state == running {
		return nil
	}
	p.forward, p.back = direction{}, direction{}
	if p.forward.chain, err = p.openChain("channel", p.start()); err != nil {
		return err
	}
	if p.back.chain, err = p.openChain("feedback", p.start()); err != nil {
		return err
	}
	p.state = running
	return p.announce()
}

func (p *channelPlayer) frame(topic transport.Topic, f *transport.Frame) error {
	if err := p.join(); err != nil { // an external TX's first frame begins the run
		return err
	}
	d, onward := &p.forward, transport.ForwardOut
	if topic == transport.FeedbackIn {
		d, onward = &p.back, transport.FeedbackOut
	}
	if !p.inOrder(f, d.next) {
		return nil
	}
	from, to := f.Span()
	f.Times, f.Gap, d.next = p.stamp(f.Times), f.Gap || from != d.next, to
	out := *f // f keeps its own buffer for the next message
	if err := d.chain.carry(&out); err != nil {
		return err
	}
	p.clipped, d.chain.clipped = p.clipped+d.chain.clipped, 0
	out.Times = p.stamp(f.Times)
	f.Times = out.Times
	return p.send(onward, &out)
}
