package hub

import (
	"slices"
	"sync"
	"time"

	"github.com/iqloop/iqloop/internal/socket"
)

const (
	chunkSize = 128 << 10

	// largeBody is the size from which a system call of its own costs a message
	// less than being copied, to share one with others.
	largeBody = 16 << 10

	// farewellTime is how long a client that is being sent away gets to read why.
	farewellTime = time.Second
)

// chunk is a piece of a backlog.
type chunk struct {
	storage [chunkSize]byte
	unsent  []byte // a part of storage
}

var spareChunks = sync.Pool{New: func() any { return new(chunk) }}

// outlet is the way to one client. Any goroutine may use it, and none is made to wait.
type outlet struct {
	conn    socket.Conn
	drainer sync.WaitGroup

	mu       sync.Mutex
	backlog  []*chunk
	draining bool // the drainer has the socket, until the backlog is empty
	closed   bool
}

// send sends two pieces of the stream, at the next flush at the latest.
func (o *outlet) send(head, body []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return
	}

	if len(body) >= largeBody && len(o.backlog) == 0 && !o.draining {
		taken := o.conn.Offer(head, body)
		ofHead := min(taken, len(head))
		head = head[ofHead:]
		body = body[taken-ofHead:]
	}
	o.keep(head)
	o.keep(body)
	if len(o.backlog) > maxBacklog/chunkSize {
		o.abandon()
	}
}

// keep copies bytes to the end of the backlog.
func (o *outlet) keep(data []byte) {
	for len(data) > 0 {
		last := o.chunkWithRoom()
		n := min(len(data), cap(last.unsent)-len(last.unsent))
		last.unsent = append(last.unsent, data[:n]...)
		data = data[n:]
	}
}

func (o *outlet) chunkWithRoom() *chunk {
	if len(o.backlog) > 0 {
		if last := o.backlog[len(o.backlog)-1]; len(last.unsent) < cap(last.unsent) {
			return last
		}
	}
	fresh, _ := spareChunks.Get().(*chunk)
	fresh.unsent = fresh.storage[:0]
	o.backlog = append(o.backlog, fresh)
	return fresh
}

// takeFirst takes the oldest chunk out of the backlog.
func (o *outlet) takeFirst() *chunk {
	first := o.backlog[0]
	o.backlog = slices.Delete(o.backlog, 0, 1)
	return first
}

// flush writes what the socket takes at once, and starts the drainer for the rest.
func (o *outlet) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()

	for len(o.backlog) > 0 && !o.draining {
		first := o.backlog[0]
		first.unsent = first.unsent[o.conn.Offer(first.unsent, nil):]
		if len(first.unsent) == 0 {
			spareChunks.Put(o.takeFirst())
		} else {
			o.draining = true
			o.drainer.Go(o.drain)
		}
	}
}

// drain writes the backlog as fast as the client reads it.
func (o *outlet) drain() {
	o.mu.Lock()
	defer o.mu.Unlock()

	for len(o.backlog) > 0 {
		first := o.takeFirst()
		o.mu.Unlock()
		_, err := o.conn.Write(first.unsent)
		spareChunks.Put(first)
		o.mu.Lock()
		if err != nil { // the socket stays open, since what the client sent before it left may be unread
			o.closed = true
			o.backlog = nil
		}
	}
	o.draining = false
}

// close gives the backlog a moment to go out, and then ends the connection.
func (o *outlet) close() {
	o.mu.Lock()
	o.closed = true
	o.mu.Unlock()

	_ = o.conn.SetWriteDeadline(time.Now().Add(farewellTime)) // it fails only if the socket is closed
	o.flush()
	o.drainer.Wait()
	o.cut()
}

// cut ends the connection at once.
func (o *outlet) cut() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.abandon()
}

func (o *outlet) abandon() {
	o.closed = true
	o.backlog = nil
	_ = o.conn.Close() // it may be closed already
}
