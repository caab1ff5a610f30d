package radio

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"
)

const retryPause = 100 * time.Millisecond

// Host is what a connection needs from the link.
type Host struct {
	Name string // for messages
	Rate float64
	// Realtime makes a sink drop what it cannot deliver, in place of waiting.
	Realtime bool
	Warn     func(string)
	Count    func(event string, n int64)
	// Pause is called while a sink waits. Its error ends the wait.
	Pause func() error
}

// fatal is an error that reconnecting would not mend.
type fatal struct{ error }

// worker owns a connection's goroutines.
type worker struct {
	Host
	ctx   context.Context
	stop  context.CancelCauseFunc
	group sync.WaitGroup
}

func (w *worker) init(h Host) {
	w.Host = h
	w.ctx, w.stop = context.WithCancelCause(context.Background())
}

// failure returns the fatal error, if there has been one.
func (w *worker) failure() error {
	if err := context.Cause(w.ctx); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// halt ends the goroutines. One that is stuck in a driver is left behind.
func (w *worker) halt() error {
	w.stop(nil)
	ended := make(chan struct{})
	go func() {
		w.group.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(time.Second):
	}
	return w.failure()
}

// note handles the end of one connection.
func (w *worker) note(err error) {
	if f, ok := errors.AsType[fatal](err); ok {
		w.stop(fmt.Errorf("%s: %w", w.Name, f.error))
	} else if err != nil && w.ctx.Err() == nil {
		if network, ok := errors.AsType[*net.OpError](err); ok {
			err = network.Err // without the port, which would make each warning new
		}
		w.Warn(fmt.Sprintf("%s: %v; trying again", w.Name, err))
	}
}

// persist runs attempt again and again, until the worker stops.
func (w *worker) persist(attempt func() error) {
	w.group.Go(func() {
		for w.ctx.Err() == nil {
			w.note(attempt())
			select {
			case <-w.ctx.Done():
			case <-time.After(retryPause):
			}
		}
	})
}

// CheckAddress reads tcp://HOST:PORT, HOST:PORT or PORT, where a missing host is loopback.
func CheckAddress(address string) (string, error) {
	plain := strings.TrimPrefix(address, "tcp://")
	if !strings.Contains(plain, ":") {
		plain = ":" + plain
	}
	host, port, err := net.SplitHostPort(plain)
	if number, errPort := net.LookupPort("tcp", port); err != nil || errPort != nil || number == 0 {
		return "", fmt.Errorf("%.100q is not an address such as tcp://127.0.0.1:5555", address)
	}
	switch host {
	case "":
		host = "127.0.0.1"
	case "*":
		host = "0.0.0.0"
	}
	return net.JoinHostPort(host, port), nil
}

// maxPeers limits the connections that a listener serves at once.
const maxPeers = 16

// connect calls serve with each connection that it makes, or with bind accepts.
func (w *worker) connect(address string, bind bool, serve func(net.Conn) error) error {
	use := func(conn net.Conn) error {
		defer context.AfterFunc(w.ctx, func() { _ = conn.Close() })()
		defer func() { _ = conn.Close() }()
		w.Count("connections", 1)
		return serve(conn)
	}
	if !bind {
		w.persist(func() error {
			conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(w.ctx, "tcp", address)
			if err != nil {
				return err
			}
			return use(conn)
		})
		return nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	context.AfterFunc(w.ctx, func() { _ = listener.Close() })
	places := make(chan struct{}, maxPeers)
	w.persist(func() error {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return err
			}
			select {
			case places <- struct{}{}:
				w.group.Go(func() {
					if err := use(conn); errors.As(err, new(fatal)) {
						w.note(err)
					}
					<-places
				})
			default:
				_ = conn.Close()
			}
		}
	})
	return nil
}
