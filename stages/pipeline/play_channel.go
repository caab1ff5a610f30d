package pipeline

import (
	"time"

	"github.com/iqloop/iqloop/transport"
)

// channelPlayer passes each frame through the chain of its direction.
type channelPlayer struct {
	*session
	forward, back direction
}

type direction struct {
	chain *chain
	next  int64
}

func (p *channelPlayer) close(bool) error { return nil }

func (p *channelPlayer) tick() error { return nil }

func (p *channelPlayer) describe(own *status) { own.Position = p.forward.next }

func (p *channelPlayer) play() error {
	tx := p.peers[TX]
	for !p.rx.Done {
		if err := p.invitation(); err != nil {
			return err
		}
		if err := p.join(); err != nil {
			return err
		}
		// The channel keeps nothing of its own, so it follows TX to a new run.
		if err := p.until(func() bool { return p.rx.Done || tx.State == running && tx.Run != p.run }); err != nil {
			return err
		}
		p.state = waiting
	}
	p.state = done
	// RX's last word may be all that TX is missing, and TX's completes the report.
	patience := time.Now().Add(farewell)
	return p.until(func() bool { return !tx.present() || time.Now().After(patience) })
}

func (p *channelPlayer) join() (err error) {
	if p.state == running {
		return nil
	}
	p.forward, p.back = direction{}, direction{}
	if p.forward.chain, err = p.newChain("channel"); err != nil {
		return err
	}
	if p.back.chain, err = p.newChain("feedback"); err != nil {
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
	f.Times, f.Gap = stamp(f.Times), f.Gap || f.Index != d.next
	d.chain.process(f.Samples, f.Index)
	d.next, f.Times = f.Index+int64(len(f.Samples)), stamp(f.Times)
	return p.send(onward, f)
}
