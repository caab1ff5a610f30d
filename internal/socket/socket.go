// Package socket makes a TCP connection cheap to use for many short messages.
package socket

import "net"

// Conn is a connection that can also write without waiting. One goroutine may
// read while another writes.
type Conn interface {
	net.Conn

	// Offer writes as much of head and then body as the system takes at once, and
	// returns how many bytes that was. It may be none. A failure shows at the next Write.
	Offer(head, body []byte) int
}

// plain is a Conn that leaves everything to Write.
type plain struct{ net.Conn }

func (plain) Offer(_, _ []byte) int { return 0 }
