package live

import (
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// cable lies between some members and their broker. A test can hold up either way, or cut it.
type cable struct {
	url                  string
	toBroker, fromBroker sync.RWMutex // locked while that way is held up

	mu    sync.Mutex
	conns []net.Conn
}

func newCable(t *testing.T, brokerURL string) *cable {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check.OK(t, err)
	c := &cable{url: "nats://" + listener.Addr().String()}
	t.Cleanup(func() {
		_ = listener.Close()
		c.cut()
	})
	go func() {
		for {
			member, err := listener.Accept()
			if err != nil {
				return
			}
			c.connect(member, strings.TrimPrefix(brokerURL, "nats://"))
		}
	}()
	return c
}

func (c *cable) connect(member net.Conn, address string) {
	broker, err := net.Dial("tcp", address)
	if err != nil {
		_ = member.Close()
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conns = append(c.conns, member, broker)
	go carry(broker, member, &c.toBroker)
	go carry(member, broker, &c.fromBroker)
}

// cut loses what is on its way. The members then connect again.
func (c *cable) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.conns {
		_ = conn.Close()
	}
	c.conns = nil
}

func carry(to, from net.Conn, way *sync.RWMutex) {
	defer func() { _ = to.Close() }()
	buffer := make([]byte, 1<<16)
	for {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		way.RLock()
		_, err = to.Write(buffer[:n])
		way.RUnlock()
		if err != nil {
			return
		}
	}
}
