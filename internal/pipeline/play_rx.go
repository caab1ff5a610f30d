package pipeline

import (
	"errors"
	"time"

	"github.com/iqloop/iqloop/transport"
)

// rxPlayer feeds the receiver, and answers with feedback and credit.
type rxPlayer struct {
	*session
	r *receiver // nil before the run and after it

	began     time.Time
	unpaid    int64 // frames since the last credit
	ended     bool
	out       transport.Frame
	fedBack   int64 // the index that feedback has reached
	sendError error
	latencies *latencies
}

func (p *rxPlayer) chains() []*chain {
	if p.r == nil {
		return nil
	}
	return []*chain{p.r.chain}
}

func (p *rxPlayer) close(failed bool) error {
	if p.r == nil {
		return nil
	}
	err := p.r.close(failed)
	p.describe(&status{})
	p.r = nil
	return err
}

func (p *rxPlayer) tick() error { return nil }

func (p *rxPlayer) describe(own *status) {
	if p.r != nil {
		p.rx = rxState{Received: p.r.tally, Limit: p.r.limit(), Seconds: time.Since(p.began).Seconds(), Latency: p.latencies.total.Percentiles()}
	}
	own.Position = p.rx.position()
}

func (p *rxPlayer) play() error {
	if err := p.invitation(); err != nil {
		return err
	}
	if err := p.join(); err != nil {
		return err
	}
	for !p.over() {
		next := p.step
		if p.r.busy() {
			next = p.catchUp
		}
		if err := next(); err != nil {
			return err
		}
	}
	if err := p.close(false); err != nil {
		return err
	}
	p.state, p.rx.Done = done, true
	if err := p.announce(); err != nil {
		return err
	}
	patience := time.Now().Add(farewell)
	return p.until(func() bool {
		return (p.external() || p.peers[TX].State == done) && p.peers[Channel].State == done || time.Now().After(patience)
	})
}

func (p *rxPlayer) over() bool {
	if p.external() {
		return p.ended || p.finishing
	}
	return p.ended && p.tx.Ended
}

// catchUp decodes one waiting batch, after any frames that have come.
func (p *rxPlayer) catchUp() error {
	if err := p.poll(); err != nil {
		return err
	}
	limit := p.r.limit()
	if err := p.r.decoder.work(); err != nil || p.r.limit() == limit {
		return err
	}
	return p.announce()
}

func (p *rxPlayer) join() (err error) {
	if p.state == running {
		return nil
	}
	if p.r, err = p.newReceiver(p.start(), p.reply); err != nil {
		return err
	}
	if p.r.symbols = &p.scope.symbols; p.r.decoder != nil {
		p.r.decoder.symbols = &p.scope.symbols
	}
	p.state, p.began = running, time.Now().Add(-time.Duration(p.rx.Seconds*float64(time.Second)))
	return p.beat()
}

func (p *rxPlayer) frame(_ transport.Topic, f *transport.Frame) error {
	if err := p.join(); err != nil { // an external TX's first frame begins the run
		return err
	}
	if !p.inOrder(f, p.r.position) {
		return nil
	}
	if p.ended { // TX repeats the end mark
		return nil
	}
	f.Times = p.stamp(f.Times)
	limit := p.r.limit()
	from, to := f.Span()
	if keep(&p.scope.samples, f.Samples); p.signal != nil { // its sink gets sound, not symbols
		keep(&p.scope.symbols, f.Samples)
	}
	if err := errors.Join(p.r.take(f), p.sendError); err != nil {
		return err
	}
	if p.ended = f.End; from == to && p.design.Loop != nil {
		p.reply(nil, max(0, p.r.position-p.delay)/p.slotSize*p.slotSize)
	}
	if to > from && len(f.Times) == 4 { // with fewer, an external TX gave no time
		p.latencies.record(f.Times, p.now(), p.peers[TX].clock.correction(), p.peers[Channel].clock.correction())
	}
	if p.r.limit() != limit {
		if err := p.announce(); err != nil {
			return err
		}
	}
	if p.unpaid++; p.unpaid < p.window()/4 && to > from {
		return nil
	}
	p.unpaid, p.out = 0, transport.Frame{Seq: f.Seq, Index: p.r.position, Times: p.out.Times[:0]}
	return p.send(transport.Credit, &p.out)
}

// reply sends feedback, or a mark in its place, for the frame in hand.
func (p *rxPlayer) reply(x []complex64, at int64) {
	if at < p.fedBack {
		return
	}
	p.out = transport.Frame{
		Seq: at / p.slotSize, Index: at, Gap: at != p.fedBack, Samples: x,
		Times: p.stamp(append(p.out.Times[:0], p.in.Times...)),
	}
	p.fedBack, p.sendError = at+int64(len(x)), p.send(transport.FeedbackIn, &p.out)
}
