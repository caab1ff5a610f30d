package transport

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
)

// maxMessage is the most that a NATS server can be set to send.
const maxMessage = 64 << 20

// tap sits between the socket and nats.go, and takes the link's messages out of
// the stream into buffers that are used again. nats.go would allocate each one,
// and the page faults and collections that follow show in both rate and latency.
//
// nats.go still does all else: the handshake, pings and reconnection. It also
// delivers the messages over TLS, where the tap cannot read and stays out.
type tap struct {
	net.Conn
	owner *Conn
	in    *bufio.Reader

	written, plain atomic.Bool
	line           []byte // for nats.go
	payload        int    // bytes after that line, also for nats.go
}

func newTap(conn net.Conn, owner *Conn) *tap {
	return &tap{Conn: conn, owner: owner, in: bufio.NewReaderSize(conn, 64<<10)}
}

func (t *tap) Write(p []byte) (int, error) {
	if !t.written.Swap(true) {
		t.plain.Store(bytes.HasPrefix(p, []byte("CONNECT ")))
	}
	return t.Conn.Write(p)
}

func (t *tap) Read(p []byte) (n int, err error) {
	if !t.plain.Load() {
		return t.Conn.Read(p)
	}
	for len(t.line) == 0 && t.payload == 0 {
		if err := t.next(); err != nil {
			return 0, err
		}
	}
	if len(t.line) > 0 {
		n = copy(p, t.line)
		t.line = t.line[n:]
		return n, nil
	}
	n, err = t.in.Read(p[:min(len(p), t.payload)])
	t.payload -= n
	return n, err
}

// next reads a protocol line. It delivers "MSG SUBJECT SID SIZE" itself,
// and leaves anything else for nats.go.
func (t *tap) next() error {
	line, err := t.in.ReadSlice('\n')
	if err != nil {
		return err
	}
	arguments, isMessage := bytes.CutPrefix(line, []byte("MSG "))
	if !isMessage && !bytes.HasPrefix(line, []byte("HMSG ")) {
		t.line = line
		return nil
	}
	size := 0
	for _, digit := range bytes.TrimSpace(line[bytes.LastIndexByte(line, ' '):]) {
		if size = 10*size + int(digit-'0'); digit-'0' > 9 || size > maxMessage {
			return errors.New("the broker sent a message without a valid size")
		}
	}
	subject, _, _ := bytes.Cut(arguments, []byte(" "))
	for _, known := range t.owner.subscribed {
		if isMessage && bytes.Count(arguments, []byte(" ")) == 2 && known == string(subject) {
			return t.deliver(known, size)
		}
	}
	t.line, t.payload = line, size+2
	return nil
}

func (t *tap) deliver(subject string, size int) error {
	m := t.owner.pool.get(size + 2)
	if _, err := io.ReadFull(t.in, m.Data); err != nil {
		return err
	}
	m.Subject, m.Data = subject, m.Data[:size]
	select {
	case t.owner.inbox <- m:
	default: // the receiver counts the gap
	}
	return nil
}

// pool keeps messages for use again, the latest first since it is still in cache.
type pool struct {
	mu    sync.Mutex
	free  [2][]*nats.Msg // small ones apart, so that a status never holds a frame's buffer
	bytes int
}

const (
	smallMessage = 2048
	poolBytes    = 8 << 20
)

func (p *pool) list(size int) *[]*nats.Msg {
	if size > smallMessage {
		return &p.free[1]
	}
	return &p.free[0]
}

func (p *pool) get(size int) *nats.Msg {
	p.mu.Lock()
	defer p.mu.Unlock()
	for free := p.list(size); len(*free) > 0; {
		m := (*free)[len(*free)-1]
		*free, p.bytes = (*free)[:len(*free)-1], p.bytes-cap(m.Data)
		if cap(m.Data) >= size {
			m.Data = m.Data[:size]
			return m
		}
	}
	// The room lets a header grow by a few bytes.
	return &nats.Msg{Data: make([]byte, size, (size+255)&^255)}
}

func (p *pool) put(m *nats.Msg) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.Sub == nil && p.bytes < poolBytes {
		free := p.list(cap(m.Data))
		*free, p.bytes = append(*free, m), p.bytes+cap(m.Data)
	}
}
