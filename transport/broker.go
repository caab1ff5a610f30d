package transport

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// ErrOpenBroker means that a broker would let anyone on the network in.
var ErrOpenBroker = errors.New("is not a loopback address, so the broker needs a token")

// BrokerOptions says how a broker listens.
type BrokerOptions struct {
	// Address is HOST:PORT, where port 0 picks a free one. The default is 127.0.0.1:0.
	Address string
	// Token is what clients must present. Only loopback may go without.
	Token string
	// Cert and Key, if given, make the broker require TLS.
	Cert, Key string
}

// Broker is a NATS server inside this process.
type Broker struct {
	server *server.Server
}

// StartBroker returns once the broker takes connections.
func StartBroker(o BrokerOptions) (*Broker, error) {
	options, err := o.serverOptions()
	if err != nil {
		return nil, err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	failure := &startupLog{}
	s.SetLogger(failure, false, false)
	if s.Start(); failure.err != nil || !s.ReadyForConnections(5*time.Second) {
		s.Shutdown()
		return nil, errors.Join(fmt.Errorf("the broker could not start on %s", o.Address), failure.err)
	}
	s.SetLogger(nil, false, false)
	return &Broker{s}, nil
}

func (o BrokerOptions) serverOptions() (*server.Options, error) {
	if o.Address == "" {
		o.Address = "127.0.0.1:0"
	}
	host, portText, errSplit := net.SplitHostPort(o.Address)
	port, errPort := strconv.ParseUint(portText, 10, 16)
	if errSplit != nil || errPort != nil {
		return nil, fmt.Errorf("%q is not an address such as 127.0.0.1:4222", o.Address)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if !net.ParseIP(host).IsLoopback() && o.Token == "" {
		return nil, fmt.Errorf("%s %w", o.Address, ErrOpenBroker)
	}
	options := &server.Options{
		Host: host, Port: int(port), Authorization: o.Token, NoSigs: true,
		// Credits bound what can wait for a stalled role, so it may be waited for.
		WriteDeadline: 5 * time.Minute,
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if o.Cert != "" || o.Key != "" {
		config, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: o.Cert, KeyFile: o.Key})
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", o.Cert, o.Key, err)
		}
		options.TLS, options.TLSConfig = true, config
	}
	return options, nil
}

// URL returns where clients reach the broker.
func (b *Broker) URL() string { return b.server.ClientURL() }

// Clients returns how many clients are connected.
func (b *Broker) Clients() int { return b.server.NumClients() }

// Close stops the broker and waits for it.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
}

// startupLog keeps the reason why the server could not start, which the server
// tells only to its logger.
type startupLog struct{ err error }

func (l *startupLog) Fatalf(format string, v ...any) { l.err = fmt.Errorf(format, v...) }
func (*startupLog) Noticef(string, ...any)           {}
func (*startupLog) Warnf(string, ...any)             {}
func (*startupLog) Errorf(string, ...any)            {}
func (*startupLog) Debugf(string, ...any)            {}
func (*startupLog) Tracef(string, ...any)            {}
