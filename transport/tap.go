package transport

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"runtime"
	"sync/atomic"

	"github.com/iqloop/iqloop/internal/socket"
)

const (
	// maxMessage is the most that a NATS server can be set to send.
	maxMessage = 64 << 20

	tapBufferSize = 64 << 10

	// readAhead is how many bytes the tap delivers before it lets other goroutines run. On
	// one thread it would otherwise read a whole backlog first, which by then has left the cache.
	readAhead = 192 << 10

	// lineEnd follows every protocol line, and every payload.
	lineEnd = "\r\n"
)

var errMessageSize = errors.New("the broker sent a message without a valid size")

// tap sits between the socket and nats.go, and takes the link's messages out of
// the stream into buffers that are used again. nats.go would allocate each one,
// and the page faults and collections that follow show in both rate and latency.
//
// A NATS server sends lines of text, such as PING. Two kinds of line are
// followed by a payload of SIZE bytes and another line end:
//
//	MSG SUBJECT SID [REPLY] SIZE
//	HMSG SUBJECT SID [REPLY] HEADER_SIZE SIZE
//
// The tap delivers a MSG without REPLY on one of the link's subjects, which is
// how frames travel. It passes all else on untouched, so nats.go still handles
// requests, headers, pings and reconnection. Over TLS the tap cannot read the
// stream, and nats.go delivers every message.
type tap struct {
	net.Conn
	owner *Conn
	in    *bufio.Reader

	written   atomic.Bool // the client has sent its first bytes
	plainText atomic.Bool // those bytes did not begin a TLS handshake

	// What nats.go has yet to read: the rest of a line, and then so many bytes of in.
	pendingLine    []byte
	pendingPayload int

	delivered int // bytes since it last let others run
}

// tapDialer puts a tap on every connection that nats.go makes.
type tapDialer struct{ owner *Conn }

func (d tapDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, dialTimeout)
	if err != nil {
		return nil, err
	}
	return newTap(socket.Quiet(conn), d.owner), nil
}

func newTap(conn net.Conn, owner *Conn) *tap {
	return &tap{Conn: conn, owner: owner, in: bufio.NewReaderSize(conn, tapBufferSize)}
}

// Write watches the client's first bytes, which are CONNECT unless it uses TLS.
func (t *tap) Write(p []byte) (int, error) {
	isFirst := !t.written.Swap(true)
	if isFirst {
		t.plainText.Store(bytes.HasPrefix(p, []byte("CONNECT ")))
	}
	return t.Conn.Write(p)
}

// Read gives nats.go the stream without the messages that the tap delivers.
func (t *tap) Read(p []byte) (int, error) {
	if !t.plainText.Load() {
		return t.Conn.Read(p)
	}

	for len(t.pendingLine) == 0 && t.pendingPayload == 0 {
		if err := t.readLine(); err != nil {
			return 0, err
		}
	}

	if len(t.pendingLine) > 0 {
		n := copy(p, t.pendingLine)
		t.pendingLine = t.pendingLine[n:]
		return n, nil
	}
	n, err := t.in.Read(p[:min(len(p), t.pendingPayload)])
	t.pendingPayload -= n
	return n, err
}

// readLine reads one protocol line. It either delivers the message that the
// line announces, or leaves the line and its payload pending for nats.go.
func (t *tap) readLine() error {
	line, err := t.in.ReadSlice('\n')
	if err != nil {
		return err
	}

	arguments, isMessage := bytes.CutPrefix(line, []byte("MSG "))
	if !isMessage && !bytes.HasPrefix(line, []byte("HMSG ")) {
		t.pendingLine = line
		return nil
	}
	size, err := payloadSize(line)
	if err != nil {
		return err
	}

	if isMessage {
		if subject, ok := t.linkSubject(arguments); ok {
			return t.deliver(subject, size)
		}
	}
	t.pendingLine = line
	t.pendingPayload = size + len(lineEnd)
	return nil
}

// payloadSize reads the last word of a MSG or HMSG line.
func payloadSize(line []byte) (int, error) {
	word := bytes.TrimSpace(line[bytes.LastIndexByte(line, ' '):])
	size := 0
	for _, digit := range word {
		size = 10*size + int(digit-'0')
		if digit < '0' || digit > '9' || size > maxMessage {
			return 0, errMessageSize
		}
	}
	return size, nil
}

// linkSubject returns the subject in the arguments of a MSG line, if the link
// subscribes to it and the message asks for no reply. It returns the owner's
// string, so that none is allocated.
func (t *tap) linkSubject(arguments []byte) (string, bool) {
	const spacesWithoutReply = 2 // in "SUBJECT SID SIZE"
	if bytes.Count(arguments, []byte(" ")) != spacesWithoutReply {
		return "", false
	}

	subject, _, _ := bytes.Cut(arguments, []byte(" "))
	for _, subscribed := range t.owner.subscribed {
		if subscribed == string(subject) {
			return subscribed, true
		}
	}
	return "", false
}

// deliver reads a payload into the owner's inbox.
func (t *tap) deliver(subject string, size int) error {
	m := t.owner.pool.get(size + len(lineEnd))
	if _, err := io.ReadFull(t.in, m.Data); err != nil {
		return err
	}
	m.Subject = subject
	m.Data = m.Data[:size]

	select {
	case t.owner.inbox <- m:
	default: // the inbox is full, and the receiver will count the gap
	}

	t.delivered += size
	if t.delivered >= readAhead {
		t.delivered = 0
		runtime.Gosched()
	}
	return nil
}
