package transport

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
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
	// JetStream, unless empty, is a folder for it, and turns it on.
	JetStream string
	// Cluster, unless empty, is the HOST:PORT where other brokers reach this one,
	// and Routes are theirs. All share the Token.
	Cluster string
	Routes  []string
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

// listening checks an address to listen on.
func (o BrokerOptions) listening(address string) (host string, port int, err error) {
	host, portText, errSplit := net.SplitHostPort(address)
	number, errPort := strconv.ParseUint(portText, 10, 16)
	if errSplit != nil || errPort != nil {
		return "", 0, fmt.Errorf("%q is not an address such as 127.0.0.1:4222", address)
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if !net.ParseIP(host).IsLoopback() && o.Token == "" {
		return "", 0, fmt.Errorf("%s %w", address, ErrOpenBroker)
	}
	return host, cmp.Or(int(number), server.RANDOM_PORT), nil
}

func (o BrokerOptions) serverOptions() (*server.Options, error) {
	host, port, err := o.listening(cmp.Or(o.Address, "127.0.0.1:0"))
	if err != nil {
		return nil, err
	}
	options := &server.Options{
		Host: host, Port: port, Authorization: o.Token, NoSigs: true, JetStream: o.JetStream != "", StoreDir: o.JetStream,
		JetStreamMaxMemory: 512 << 20, JetStreamMaxStore: 1 << 20,
		// Credits bound what can wait for a stalled role, so it may be waited for.
		WriteDeadline: 5 * time.Minute,
	}
	if err := o.join(options); err != nil {
		return nil, err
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

func (o BrokerOptions) join(options *server.Options) (err error) {
	if o.Cluster == "" && len(o.Routes) == 0 {
		return nil
	} else if o.Cluster == "" || o.JetStream != "" || o.Cert != "" {
		return errors.New("routes need a cluster address, and for a cluster with JetStream or TLS, use nats-server")
	}
	options.Cluster = server.ClusterOpts{Name: "iqloop", Username: "iqloop", Password: cmp.Or(o.Token, "loopback"), NoAdvertise: true}
	options.Cluster.Host, options.Cluster.Port, err = o.listening(o.Cluster)
	for _, route := range o.Routes {
		if _, _, err := net.SplitHostPort(route); err != nil {
			return fmt.Errorf("the route %q is not an address such as lab2:6222", route)
		}
		options.Routes = append(options.Routes, &url.URL{Scheme: "nats", Host: route, User: url.UserPassword("iqloop", options.Cluster.Password)})
	}
	return err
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
