package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/iqloop/iqloop/stages"
)

// Rate returns the sample rate at TX, or zero if it is unknown.
func (l *Link) Rate() float64 { return l.hopRate("") }

// Frame returns the samples in one of TX's frames.
func (l *Link) Frame() int { return int(l.slotSize) }

// Coded tells whether the link carries a code's messages.
func (l *Link) Coded() bool { return l.code != nil }

// Surrounds tells whether the link's sink and source are both devices, so that
// something may lie between them.
func (l *Link) Surrounds() bool {
	return l.source.built.Live && l.sink.built.Open != nil && l.sink.built.Files == nil
}

// OpenEnds opens the sink and the source of a link that Surrounds, and waits
// for a while until both are connected. The caller closes them.
func (l *Link) OpenEnds(ctx context.Context, wait time.Duration) (sink stages.Writer, source stages.Reader, err error) {
	session := l.session(start{run: newRunID(), realtime: true, pause: ctx.Err}, 1)
	if sink, err = l.sink.built.Open(session); err != nil {
		return nil, nil, l.sink.values.Fail("", err)
	}
	if source, err = l.source.built.Open(session); err != nil {
		return nil, nil, errors.Join(l.source.values.Fail("", err), sink.Close(true))
	}
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		if events := l.counted(); events["sink.connections"] > 0 && events["source.connections"] > 0 {
			time.Sleep(200 * time.Millisecond) // for handshakes and subscriptions
			return sink, source, nil
		}
		if _, err = source.Read(nil, 0); errors.Is(err, stages.ErrNotYet) || errors.As(err, new(stages.Lost)) {
			err = ctx.Err()
		}
		if err == nil && time.Since(began) > wait {
			err = errors.New("the sink and the source did not both connect; --wait gives them longer")
		}
		if err != nil {
			return nil, nil, errors.Join(sink.Close(true), source.Close(), err)
		}
	}
}
