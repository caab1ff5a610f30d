// Package radio connects streams of samples to radios and to other programs'
// sockets. Each connection has a goroutine that does the waiting and
// reconnects, and a bounded queue between it and the link.
package radio

import (
	"context"
	"sync"
	"time"
)

// queue holds samples and the gaps between them, for one writer and any readers.
type queue struct {
	mu      sync.Mutex
	changed chan struct{} // closed at the next change; nil unless someone waits
	ring    []complex64
	in, out int64 // samples that have been pushed and popped
	gaps    []gap
}

type gap struct{ before, samples int64 }

// newQueue holds half a second, but between 256k and 2M samples.
func newQueue(rate float64) *queue {
	return &queue{ring: make([]complex64, int(min(max(rate/2, 1<<18), 1<<21)))}
}

func (q *queue) wake() {
	if q.changed != nil {
		close(q.changed)
		q.changed = nil
	}
}

// await waits until ready holds, ctx ends or the time is up. ready runs locked.
func (q *queue) await(ctx context.Context, limit time.Duration, ready func() bool) bool {
	var timeout <-chan time.Time
	for {
		q.mu.Lock()
		if ok := ready(); ok || limit <= 0 {
			q.mu.Unlock()
			return ok
		}
		if q.changed == nil {
			q.changed = make(chan struct{})
		}
		changed := q.changed
		if q.mu.Unlock(); timeout == nil {
			timeout = time.After(limit)
		}
		select {
		case <-changed:
		case <-timeout:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

func (q *queue) hasRoom() bool { return q.in-q.out < int64(len(q.ring)) }
func (q *queue) hasNews() bool { return q.in > q.out || len(q.gaps) > 0 }
func (q *queue) isEmpty() bool { return q.in == q.out }

// push takes as many samples as fit, and returns how many.
func (q *queue) push(x []complex64) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	x = x[:min(len(x), len(q.ring)-int(q.in-q.out))]
	copy(q.ring, x[copy(q.ring[q.in%int64(len(q.ring)):], x):])
	q.in += int64(len(x))
	q.wake()
	return len(x)
}

// lose notes a gap after the samples so far.
func (q *queue) lose(samples int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if n := len(q.gaps); n > 0 && q.gaps[n-1].before == q.in {
		q.gaps[n-1].samples += samples
	} else {
		q.gaps = append(q.gaps, gap{q.in, samples})
	}
	q.wake()
}

// pop returns either the samples up to the next gap, or that gap's length.
func (q *queue) pop(x []complex64) (n int, lost int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	end := q.in
	if len(q.gaps) > 0 {
		if end = q.gaps[0].before; end == q.out {
			lost, q.gaps = q.gaps[0].samples, q.gaps[1:]
			return 0, lost
		}
	}
	x = x[:min(int64(len(x)), end-q.out)]
	copy(x[copy(x, q.ring[q.out%int64(len(q.ring)):]):], q.ring)
	q.out += int64(len(x))
	q.wake()
	return len(x), 0
}
