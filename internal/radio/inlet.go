package radio

import (
	"time"

	"github.com/iqloop/iqloop/internal/recording"
)

// Inlet is a source that a goroutine fills. It implements stages.Reader.
type Inlet struct {
	worker
	queue *queue
	last  time.Time // when samples last came
}

func newInlet(h Host) *Inlet {
	in := &Inlet{queue: newQueue(h.Rate)}
	in.init(h)
	return in
}

// offer takes samples from a sender that cannot wait, and counts what does not fit.
func (in *Inlet) offer(x []complex64) {
	in.last = time.Now()
	if n := in.queue.push(x); n < len(x) {
		in.Count("overflows", 1)
		in.queue.lose(int64(len(x) - n))
	}
}

// accept takes samples from a sender that can wait.
func (in *Inlet) accept(x []complex64) error {
	for len(x) > 0 && in.ctx.Err() == nil {
		in.queue.await(in.ctx, time.Second, in.queue.hasRoom)
		x = x[in.queue.push(x):]
	}
	return in.ctx.Err()
}

// interrupted marks a gap whose length only the wall clock can tell.
func (in *Inlet) interrupted() {
	if !in.last.IsZero() {
		in.queue.lose(max(1, int64(time.Since(in.last).Seconds()*in.Rate)))
		in.last = time.Now()
	}
}

// Read implements stages.Reader. It gives what has come, without waiting for more.
func (in *Inlet) Read(x []complex64, _ int64) (int, error) { return in.Poll(x, 20*time.Millisecond) }

// Poll is Read with a limit on the wait.
func (in *Inlet) Poll(x []complex64, limit time.Duration) (int, error) {
	if !in.queue.await(in.ctx, limit, in.queue.hasNews) && in.failure() != nil {
		return 0, in.failure()
	}
	n, lost := in.queue.pop(x)
	if lost > 0 {
		return 0, recording.Lost(lost)
	}
	return n, recording.ErrNotYet
}

// Length implements stages.Reader.
func (in *Inlet) Length() (int64, bool) { return 0, false }

// Close implements stages.Reader.
func (in *Inlet) Close() error {
	_ = in.halt() // Read has reported any failure that mattered
	return nil
}
