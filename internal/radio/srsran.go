package radio

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/iqloop/iqloop/internal/zmtp"
)

// An srsRAN radio has no clock but its count of samples, and takes the nth that
// it transmits to be simultaneous with the nth that it receives. When it stops,
// the two counts differ, by what was on its way. A radio that starts in its place
// counts both from zero, so its transmissions would be off by that difference for
// good: several milliseconds, where LTE's timing advance can mend 0.67.
//
// The radio's sink and its source belong to different links, one for each
// direction. So the source asks the sink, at the sink's own address, how many
// samples the earlier radios took. It then adds zeros or drops samples, until the
// new radio's first sample has that index in its stream too.
const (
	originQuestion = "iqloop origin?"
	originAnswer   = "iqloop origin %d after %d radios"

	// originWait is how long the sink has to answer, and to notice that a radio has left.
	originWait = 2 * time.Second

	// maxRestartShift is what srsRAN's receive buffer holds. A radio whose counts
	// differ by more was not running in step with its peer.
	maxRestartShift = 3_072_000
)

// The events of a restart, in samples.
const (
	eventRestartZeros   = "restart_zeros"
	eventRestartDropped = "restart_dropped"
)

// radioOrigin is a sink's record of where in its stream the latest radio begins.
type radioOrigin struct {
	mu       sync.Mutex
	index    int64
	departed int64 // radios before it
}

// radioLeft notes that the next radio begins with the next sample of the queue.
func (o *radioOrigin) radioLeft(q *queue) {
	o.mu.Lock()
	defer o.mu.Unlock()
	_, o.index = q.counts()
	o.departed++
}

func (o *radioOrigin) encode() []byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	return fmt.Appendf(nil, originAnswer, o.index, o.departed)
}

// counts returns how many samples have gone into the queue, and how many have left it.
func (q *queue) counts() (pushed, popped int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.pushed, q.popped
}

// restartAligner keeps a source's timing when its radio is restarted.
type restartAligner struct {
	in       *Inlet
	rxPort   string
	departed int64 // as the sink last told it
}

// align returns how many samples later the stream of a radio that has just
// connected must begin. If it cannot find out, it warns and returns zero.
func (a *restartAligner) align() int64 {
	position, _ := a.in.queue.counts()
	if position == 0 {
		return 0
	}

	origin, err := a.awaitOrigin()
	shift := origin - position
	if err == nil && max(shift, -shift) > maxRestartShift {
		err = errors.New("its two directions were not in step")
	}
	if err != nil {
		a.in.Warn(fmt.Sprintf("%s: srsRAN has restarted, and if it also receives, what it transmits may now be "+
			"mistimed: %v. Restart both radios and iqloop", a.in.Name, err))
		return 0
	}
	return shift
}

// awaitOrigin asks the sink until it too has seen a radio leave.
func (a *restartAligner) awaitOrigin() (int64, error) {
	if a.rxPort == "" {
		return 0, errors.New("the key rx_port, which would keep the timing, is not set")
	}
	ctx, cancel := context.WithTimeout(a.in.ctx, originWait)
	defer cancel()

	for ctx.Err() == nil {
		origin, departed, err := askOrigin(ctx, a.rxPort)
		if err != nil && ctx.Err() == nil {
			return 0, fmt.Errorf("no srsran sink answers at rx_port: %w", err)
		}
		if err == nil && departed != a.departed {
			a.departed = departed
			return origin, nil
		}
		time.Sleep(retryPause)
	}
	return 0, errors.New("the sink at rx_port has not seen the radio leave")
}

func askOrigin(ctx context.Context, address string) (origin, departed int64, err error) {
	conn, err := connect(ctx, address)
	if err != nil {
		return 0, 0, err
	}
	hangUp := func() { _ = conn.Close() }
	cancelHangUp := context.AfterFunc(ctx, hangUp)
	defer cancelHangUp()
	defer hangUp()

	sink, err := zmtp.Open(conn, "REQ", true)
	if err != nil {
		return 0, 0, err
	}
	if err := sink.Send(nil, []byte(originQuestion)); err != nil {
		return 0, 0, err
	}
	parts, err := sink.Receive()
	if err != nil {
		return 0, 0, err
	}
	_, err = fmt.Sscanf(string(parts[len(parts)-1]), originAnswer, &origin, &departed)
	return origin, departed, err
}
