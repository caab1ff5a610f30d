// Package hub is the broker that `iqloop run` starts for its own processes.
//
// It speaks NATS's client protocol, so any NATS client can listen to the link or
// control it: subjects with wildcards, queue groups, requests and headers. It
// listens only on loopback, and has no passwords, TLS, clusters or JetStream. For
// those there is nats-server, which transport.StartBroker runs.
//
// nats-server hands each message from one goroutine to another, sets a timer for
// each write, and allocates for each message that does not come in one read. That
// is half the CPU of a paced link. Here the goroutine that reads a message writes
// it on at once, and allocates nothing. Only what a subscriber's socket does not
// take waits for another goroutine, so a subscriber that stalls holds nobody up.
package hub

import (
	"errors"
	"net"
	"sync"
	"time"
)

// These limits are nats-server's defaults.
const (
	maxLine    = 4096     // bytes in a line of the protocol
	maxPayload = 1 << 20  // bytes in a message
	maxBacklog = 64 << 20 // bytes that may wait for a client before it is cut off
)

// acceptPause follows a failure to accept, such as when the process is out of files.
const acceptPause = 50 * time.Millisecond

// Hub is a broker on a free port of loopback.
type Hub struct {
	listener net.Listener
	routes   routes
	running  sync.WaitGroup

	mu      sync.Mutex
	clients map[*client]struct{}
	closed  bool
}

// Start returns a hub that takes connections.
func Start() (*Hub, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	h := &Hub{listener: listener, clients: map[*client]struct{}{}}
	h.running.Go(h.accept)
	return h, nil
}

// URL returns where clients reach the hub.
func (h *Hub) URL() string { return "nats://" + h.listener.Addr().String() }

// Close cuts every client off, and returns when the hub has stopped.
func (h *Hub) Close() {
	_ = h.listener.Close() // it fails only if it is closed already

	h.mu.Lock()
	h.closed = true
	for c := range h.clients {
		c.out.cut()
	}
	h.mu.Unlock()
	h.running.Wait()
}

func (h *Hub) accept() {
	for {
		conn, err := h.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			h.running.Go(func() { h.serve(conn) })
		}
	}
}

// serve attends to one connection until it ends.
func (h *Hub) serve(conn net.Conn) {
	c := newClient(conn, &h.routes)
	h.mu.Lock()
	h.clients[c] = struct{}{}
	if h.closed {
		c.out.cut()
	}
	h.mu.Unlock()

	c.serve()

	h.mu.Lock()
	delete(h.clients, c)
	h.mu.Unlock()
}
