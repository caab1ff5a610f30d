package radio

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// linger is how long closing waits for a peer that has stopped taking samples.
const linger = time.Second

// Outlet is a sink that goroutines drain. It implements stages.Writer.
type Outlet struct {
	worker
	mu     sync.Mutex
	queues []*queue // one shared by all peers, or one for each

	// fillGaps puts zeros in place of lost samples, for peers that count time in samples.
	fillGaps bool
	next     int64
	begun    bool
	zeros    []complex64

	sending atomic.Int32 // peers that hold samples which they have yet to pass on
	clipped atomic.Int64
}

func newOutlet(h Host, fillGaps bool) *Outlet {
	out := &Outlet{fillGaps: fillGaps, zeros: make([]complex64, 4096)}
	out.init(h)
	return out
}

// attach adds a queue that gets every sample from now on.
func (out *Outlet) attach() (q *queue, detach func()) {
	out.mu.Lock()
	defer out.mu.Unlock()
	q = newQueue(out.Rate)
	out.queues = append(slices.Clone(out.queues), q)
	return q, func() {
		out.mu.Lock()
		defer out.mu.Unlock()
		out.queues = slices.DeleteFunc(slices.Clone(out.queues), func(other *queue) bool { return other == q })
	}
}

func (out *Outlet) attached() []*queue {
	out.mu.Lock()
	defer out.mu.Unlock()
	return out.queues
}

// deliver waits for samples, and passes up to len(buffer) of them to send.
func (out *Outlet) deliver(ctx context.Context, q *queue, buffer []complex64, send func([]complex64) error) error {
	for ctx.Err() == nil {
		q.await(ctx, time.Second, q.hasNews)
		out.sending.Add(1)
		n, _ := q.pop(buffer)
		var err error
		if n > 0 {
			if err = send(buffer[:n]); err != nil {
				out.Count("undelivered", int64(n))
			}
		}
		if out.sending.Add(-1); n > 0 {
			return err
		}
	}
	return ctx.Err()
}

// Write implements stages.Writer.
func (out *Outlet) Write(x []complex64, at int64) (clipped int, err error) {
	if out.begun && out.fillGaps {
		for lost := min(at-out.next, 1<<24); lost > 0 && err == nil; lost -= int64(len(out.zeros)) {
			err = out.put(out.zeros[:min(lost, int64(len(out.zeros)))])
		}
	}
	if out.begun, out.next = out.begun || len(x) > 0, at+int64(len(x)); err == nil && len(x) > 0 {
		err = out.put(x)
	}
	return int(out.clipped.Swap(0)), err
}

func (out *Outlet) put(x []complex64) error {
	for len(out.attached()) == 0 {
		if out.Realtime {
			out.Count("undelivered", int64(len(x)))
			return out.failure()
		}
		out.Warn(out.Name + ": waiting for a client")
		if err := out.pause(); err != nil {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
	for _, q := range out.attached() {
		rest := x[q.push(x):]
		for len(rest) > 0 && !out.Realtime && slices.Contains(out.attached(), q) {
			if !q.await(out.ctx, 20*time.Millisecond, q.hasRoom) {
				if err := out.pause(); err != nil {
					return err
				}
			}
			rest = rest[q.push(rest):]
		}
		if len(rest) > 0 {
			out.Count("undelivered", int64(len(rest)))
		}
	}
	return out.failure()
}

func (out *Outlet) pause() error {
	if err := out.failure(); err != nil {
		return err
	}
	return out.Pause()
}

// Close implements stages.Writer. It first lets the peers take what is queued;
// with the free clock it waits for a first one to come.
func (out *Outlet) Close(failed bool) error {
	for _, q := range out.attached() {
		var left, taken, before int64
		progress := func() bool { left, taken = q.in-q.out, q.out; return q.isEmpty() }
		for quiet := time.Now(); !q.await(out.ctx, 20*time.Millisecond, progress) && !failed && out.pause() == nil; before = taken {
			if taken != before || taken == 0 && !out.Realtime {
				quiet = time.Now()
			} else if time.Since(quiet) > linger {
				break
			}
		}
		if left > 0 {
			out.Count("undelivered", left)
		}
	}
	for quiet := time.Now(); out.sending.Load() > 0 && time.Since(quiet) < linger; {
		time.Sleep(time.Millisecond)
	}
	return out.halt()
}
