// Package zmtp speaks ZeroMQ's wire protocol, version 3.0 without security,
// over one connection.
//
// go-zeromq/zmq4 allocates whatever length a peer claims, and once more for
// every message; this reads into one buffer, up to a limit.
package zmtp

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"
)

// MaxMessage limits a message. srsRAN's largest is 24.6 MB.
const MaxMessage = 32 << 20

const more, long, command = 1, 2, 4

// ErrMismatch means that the peer is not the kind of socket that this one needs.
var ErrMismatch = errors.New("the peer does not fit")

var partners = map[string][]string{
	"PUB": {"SUB", "XSUB"}, "SUB": {"PUB", "XPUB"}, "PUSH": {"PULL"}, "PULL": {"PUSH"}, "REQ": {"REP", "ROUTER"}, "REP": {"REQ", "DEALER"},
}

// Conn is a connection after its handshake. One goroutine may Send while
// another Receives.
type Conn struct {
	conn   net.Conn
	in     *bufio.Reader
	buffer []byte
	ends   []int
	parts  [][]byte
	out    []byte
}

// Open greets the peer as a socket of this type, such as PUB. The side that
// dialled states its type last: libzmq hangs up on a wrong one without stating its own.
func Open(conn net.Conn, socket string, dialled bool) (*Conn, error) {
	c := &Conn{conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}
	_ = conn.SetDeadline(time.Now().Add(5 * time.Second)) // a failure shows in the reads
	greeting := make([]byte, 64)
	copy(greeting, "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL")
	ready := append(binary.BigEndian.AppendUint32([]byte("\x05READY\x0bSocket-Type"), uint32(len(socket))), socket...)
	first, last := appendFrame(greeting, command, ready), []byte(nil)
	if dialled {
		first, last = greeting, appendFrame(nil, command, ready)
	}
	if _, err := conn.Write(first); err != nil {
		return nil, err
	}
	if _, err := io.ReadFull(c.in, greeting); err != nil {
		return nil, err
	}
	if greeting[0] != 0xff || greeting[10] < 3 || !bytes.HasPrefix(greeting[12:], []byte("NULL\x00")) {
		return nil, fmt.Errorf("%w: it does not speak ZeroMQ 3 without security", ErrMismatch)
	}
	if _, err := c.frame(); err != nil {
		return nil, err
	}
	_, peer, _ := bytes.Cut(c.buffer, []byte("\x0bSocket-Type\x00\x00\x00"))
	if len(peer) > 0 {
		peer = peer[1:min(len(peer), 1+int(peer[0]))]
	}
	if !slices.Contains(partners[socket], string(peer)) {
		return nil, fmt.Errorf("%w: it is a %.10q socket, and a %s needs a %s", ErrMismatch, peer, socket, partners[socket][0])
	}
	_, err := conn.Write(last)
	return c, errors.Join(err, conn.SetDeadline(time.Time{}))
}

func appendFrame(out []byte, flags byte, body []byte) []byte {
	if len(body) < 256 {
		return append(append(out, flags, byte(len(body))), body...)
	}
	return append(binary.BigEndian.AppendUint64(append(out, flags|long), uint64(len(body))), body...)
}

// Send writes one message.
func (c *Conn) Send(parts ...[]byte) error {
	c.out = c.out[:0]
	for i, part := range parts {
		c.out = appendFrame(c.out, byte(min(len(parts)-1-i, more)), part)
	}
	_, err := c.conn.Write(c.out)
	return err
}

// frame appends the next frame to the buffer.
func (c *Conn) frame() (flags byte, err error) {
	header, err := c.in.Peek(2)
	if err != nil {
		return 0, err
	}
	flags, size := header[0], uint64(header[1])
	if flags&long != 0 {
		if header, err = c.in.Peek(9); err != nil {
			return 0, err
		}
		size = binary.BigEndian.Uint64(header[1:])
	}
	_, _ = c.in.Discard(len(header)) // it has just been peeked
	if size > uint64(MaxMessage-len(c.buffer)) || len(c.ends) > 16 {
		return 0, fmt.Errorf("%w: it sent a message of over %d MiB or 16 parts", ErrMismatch, MaxMessage>>20)
	}
	start := len(c.buffer)
	c.buffer = slices.Grow(c.buffer, int(size))[:start+int(size)]
	_, err = io.ReadFull(c.in, c.buffer[start:])
	return flags, err
}

// Receive returns the parts of the next message, valid until the next call.
func (c *Conn) Receive() ([][]byte, error) {
	c.buffer, c.ends, c.parts = c.buffer[:0], c.ends[:0], c.parts[:0]
	for flags := byte(more); flags&(more|command) != 0; {
		start := len(c.buffer)
		var err error
		if flags, err = c.frame(); err != nil {
			return nil, err
		} else if flags&command != 0 {
			c.buffer = c.buffer[:start]
		} else {
			c.ends = append(c.ends, len(c.buffer))
		}
	}
	start := 0
	for _, end := range c.ends {
		c.parts, start = append(c.parts, c.buffer[start:end]), end
	}
	return c.parts, nil
}
