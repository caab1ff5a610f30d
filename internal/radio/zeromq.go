package radio

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/zmtp"
)

// zmqChunk is the most samples in a message that we send or ask for.
const zmqChunk = 32768

// ZMQ describes a socket that carries cf32 samples.
type ZMQ struct {
	Address string
	Socket  string // sub, pull or req for a source; pub, push or rep for a sink
	Bind    bool
	Tags    bool
	Key     string
	// SRSRAN makes a request one byte, where GNU Radio's is a count.
	SRSRAN bool
}

// serve runs the handshake and then use. A peer of the wrong kind is an error in
// the config if we chose it, but anyone may knock at a listener.
func (z ZMQ) serve(w *worker, use func(*zmtp.Conn) error) error {
	return w.connect(z.Address, z.Bind, func(conn net.Conn) error {
		c, err := zmtp.Open(conn, strings.ToUpper(z.Socket), !z.Bind)
		if err == nil {
			err = use(c)
		}
		if errors.Is(err, zmtp.ErrMismatch) && z.Bind {
			w.Warn(fmt.Sprintf("%s: %v", w.Name, err))
		} else if errors.Is(err, zmtp.ErrMismatch) {
			return fatal{err}
		}
		return err
	})
}

// Source reads from the socket.
func (z ZMQ) Source(h Host) (*Inlet, error) {
	in, request := newInlet(h), binary.LittleEndian.AppendUint32(nil, zmqChunk)
	if z.SRSRAN {
		request = []byte{0xff}
	}
	var one sync.Mutex // two senders' samples must not mix
	return in, z.serve(&in.worker, func(c *zmtp.Conn) (err error) {
		one.Lock()
		defer one.Unlock()
		if z.Socket == "sub" {
			in.interrupted()
			err = c.Send(append([]byte{1}, z.Key...))
		}
		r := zmqReader{ZMQ: z, in: in, next: -1, x: make([]complex64, zmqChunk)}
		for err == nil {
			if z.Socket == "req" {
				if err := c.Send(nil, request); err != nil {
					return err
				}
			}
			var parts [][]byte
			if parts, err = c.Receive(); err == nil {
				err = r.take(parts[len(parts)-1])
			}
		}
		return err
	})
}

type zmqReader struct {
	ZMQ
	in   *Inlet
	next int64 // the offset that tags should give next
	x    []complex64
}

func (r *zmqReader) take(message []byte) (err error) {
	switch {
	case r.Tags:
		var offset int64
		if offset, message, err = cutTags(message); err != nil {
			return fatal{err}
		}
		if lost := offset - r.next; r.next >= 0 && lost > 0 && lost < 1<<32 {
			r.in.Count("overflows", 1)
			r.in.queue.lose(lost)
		}
		r.next = offset + int64(len(message)/8)
	case bytes.HasPrefix(message, []byte(tagMagic)) && len(message)%8 != 0:
		return fatal{errors.New("it sends stream tags, but tags is false here; make tags match the block's Pass Tags")}
	}
	if len(message)%8 != 0 {
		return fatal{fmt.Errorf("a message of %d bytes is not whole complex float32 samples; check the block's type", len(message))}
	}
	for len(message) > 0 && err == nil {
		x := r.x[:min(len(r.x), len(message)/8)]
		dsp.CF32.Decode(x, message, 1)
		if message = message[8*len(x):]; r.Socket == "sub" {
			r.in.offer(x)
		} else {
			err = r.in.accept(x)
		}
	}
	return err
}

// Sink writes to the socket. Each subscriber of a pub gets every sample, and
// the peers of a push or rep share them.
func (z ZMQ) Sink(h Host) (*Outlet, error) {
	out := newOutlet(h, true)
	var shared *queue
	if z.Socket != "pub" {
		shared, _ = out.attach()
	}
	return out, z.serve(&out.worker, func(c *zmtp.Conn) error {
		w := zmqWriter{ZMQ: z, out: out, conn: c, queue: shared, x: make([]complex64, zmqChunk)}
		if z.Socket == "rep" {
			return w.answer()
		}
		return w.stream()
	})
}

type zmqWriter struct {
	ZMQ
	out   *Outlet
	conn  *zmtp.Conn
	queue *queue
	x     []complex64
	body  []byte
	sent  int64
}

// send waits for samples, and sends up to limit of them after the envelope.
func (w *zmqWriter) send(ctx context.Context, limit int, envelope ...[]byte) error {
	return w.out.deliver(ctx, w.queue, w.x[:limit], func(x []complex64) error {
		if w.body = w.body[:0]; w.Tags {
			w.body = appendTagHeader(w.body, w.sent)
		}
		header := len(w.body)
		w.body, w.sent = append(w.body, make([]byte, 8*len(x))...), w.sent+int64(len(x))
		dsp.CF32.Encode(w.body[header:], x, 1)
		return w.conn.Send(append(envelope, w.body)...)
	})
}

func (w *zmqWriter) stream() (err error) {
	var envelope [][]byte
	if w.Socket == "pub" {
		for subscribed := false; !subscribed; {
			parts, err := w.conn.Receive()
			if err != nil {
				return err
			}
			topic, ok := bytes.CutPrefix(parts[0], []byte{1})
			subscribed = ok && strings.HasPrefix(w.Key, string(topic))
		}
		var detach func()
		w.queue, detach = w.out.attach()
		defer detach()
		if w.Key != "" {
			envelope = [][]byte{[]byte(w.Key)}
		}
	}
	ctx, gone := context.WithCancel(w.out.ctx)
	defer gone()
	go func() { // to learn at once that the peer has left, before samples are spent on it
		for _, err := w.conn.Receive(); err == nil; _, err = w.conn.Receive() {
		}
		gone()
	}()
	for err == nil {
		err = w.send(ctx, len(w.x), envelope...)
	}
	return err
}

func (w *zmqWriter) answer() error {
	for {
		parts, err := w.conn.Receive()
		if err != nil {
			return err
		}
		limit, request := len(w.x), parts[len(parts)-1]
		if len(request) == 4 && !w.SRSRAN {
			limit = min(limit, max(1, int(binary.LittleEndian.Uint32(request))))
		}
		if err := w.send(w.out.ctx, limit, parts[:len(parts)-1]...); err != nil {
			return err
		}
	}
}
