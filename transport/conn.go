package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// InboxSize is how many messages may wait in a connection. Flow control keeps
// a link's own traffic well below it.
const InboxSize = 8192

const retryPause = 100 * time.Millisecond

// Options says how to reach a broker.
type Options struct {
	// URL is nats://HOST:PORT or tls://HOST:PORT, with USER:PASSWORD@ or TOKEN@
	// if need be. Commas separate the nodes of a cluster.
	URL   string
	Token string
	// Credentials is a .creds file, CA the certificates to trust, and Cert and
	// Key the client's own certificate.
	Credentials, CA, Cert, Key string
	// Wait is how long to keep trying a broker that is not there yet; zero is
	// for ever.
	Wait time.Duration
}

// String returns the broker's address without any secret in it.
func (o Options) String() string {
	nodes := strings.Split(o.URL, ",")
	for i, node := range nodes {
		if at := strings.LastIndex(node, "@"); at >= 0 {
			nodes[i] = node[at+1:]
		}
	}
	return strings.Join(nodes, ",")
}

// Conn is a connection to one link on a broker. It reconnects by itself, and
// drops what is published meanwhile, since stale samples are of no use.
type Conn struct {
	nats     *nats.Conn
	link     string
	subjects map[Topic]string
	inbox    chan *nats.Msg
	encoder  Encoder

	subscribed []string
	pool       pool
}

// Connect joins the named link and subscribes to the topics. It calls notify,
// from any goroutine, with news of the connection.
func Connect(ctx context.Context, o Options, link string, notify func(string), topics ...Topic) (*Conn, error) {
	if err := CheckName(link); err != nil {
		return nil, fmt.Errorf("link name %w", err)
	}
	options, err := o.natsOptions(notify)
	if err != nil {
		return nil, err
	}
	c := &Conn{link: link, subjects: map[Topic]string{}, inbox: make(chan *nats.Msg, InboxSize)}
	for _, topic := range topics {
		c.subscribed = append(c.subscribed, topic.Subject(link))
	}
	if c.nats, err = o.dial(ctx, append(options, nats.SetCustomDialer(dialer{c})), notify); err != nil {
		return nil, fmt.Errorf("broker %s: %w", o, err)
	}
	for _, subject := range c.subscribed {
		if _, err := c.nats.ChanSubscribe(subject, c.inbox); err != nil {
			c.nats.Close()
			return nil, fmt.Errorf("broker %s: %w", o, err)
		}
	}
	return c, nil
}

// Dial returns a plain connection that belongs to no link.
func Dial(ctx context.Context, o Options, notify func(string)) (*nats.Conn, error) {
	options, err := o.natsOptions(notify)
	if err != nil {
		return nil, err
	}
	conn, err := o.dial(ctx, options, notify)
	if err != nil {
		return nil, fmt.Errorf("broker %s: %w", o, err)
	}
	return conn, nil
}

func (o Options) natsOptions(notify func(string)) ([]nats.Option, error) {
	for node := range strings.SplitSeq(o.URL, ",") {
		if !strings.Contains(node, "://") {
			node = "nats://" + node
		}
		if u, err := url.Parse(strings.TrimSpace(node)); err != nil || u.Hostname() == "" {
			return nil, fmt.Errorf("broker %q: write its URL like nats://127.0.0.1:4222", o)
		}
	}
	options := []nats.Option{
		nats.Name("iqloop"), nats.NoEcho(), nats.NoCallbacksAfterClientClose(), nats.SkipSubjectValidation(),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryPause), nats.ReconnectJitter(0, 0), nats.ReconnectBufSize(-1),
		nats.Timeout(time.Second), nats.PingInterval(time.Second), nats.MaxPingsOutstanding(3),
		nats.FlusherTimeout(5 * time.Second),
		nats.WriteBufferSize(128 << 10), // a backlog of frames goes out in one system call
		nats.DisconnectErrHandler(func(*nats.Conn, error) { notify("lost the broker; reconnecting") }),
		nats.ReconnectHandler(func(*nats.Conn) { notify("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { notify(err.Error()) }),
	}
	if o.Token != "" {
		options = append(options, nats.Token(o.Token))
	}
	if o.Credentials != "" {
		if _, err := os.Stat(o.Credentials); err != nil {
			return nil, fmt.Errorf("credentials: %w", err)
		}
		options = append(options, nats.UserCredentials(o.Credentials))
	}
	if o.CA != "" {
		options = append(options, nats.RootCAs(o.CA))
	}
	if o.Cert != "" || o.Key != "" {
		options = append(options, nats.ClientCert(o.Cert, o.Key))
	}
	return options, nil
}

type dialer struct{ owner *Conn }

func (d dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, time.Second)
	if err != nil {
		return nil, err
	}
	return newTap(quiet(conn), d.owner), nil
}

// dial waits for a broker that is absent, but not for one that refuses.
func (o Options) dial(ctx context.Context, options []nats.Option, notify func(string)) (*nats.Conn, error) {
	began := time.Now()
	for first := true; ; first = false {
		conn, err := nats.Connect(o.URL, options...)
		network, _ := errors.AsType[*net.OpError](err)
		_, unresolved := errors.AsType[*net.DNSError](err)
		absent := errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || unresolved || network != nil && network.Op != "remote error"
		switch {
		case errors.Is(err, nats.ErrAuthorization):
			return nil, fmt.Errorf("%w; check --token or --creds", err)
		case !absent:
			return conn, err
		case o.Wait > 0 && time.Since(began) > o.Wait:
			return nil, fmt.Errorf("no answer in %v (%w); start one with `iqloop broker`", o.Wait, err)
		case first:
			notify(fmt.Sprintf("waiting for a broker at %s", o))
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(retryPause):
		}
	}
}

// Inbox delivers the messages of all topics, in the order of their arrival.
func (c *Conn) Inbox() <-chan *nats.Msg { return c.inbox }

// Release lets a message from the Inbox be used again. Nothing of it may be kept.
func (c *Conn) Release(m *nats.Msg) { c.pool.put(m) }

// Topic returns the topic of a message from the Inbox.
func (c *Conn) Topic(m *nats.Msg) Topic { return Topic(m.Subject[len("iqloop..")+len(c.link):]) }

// MaxPayload returns the size of the largest message that the broker takes.
func (c *Conn) MaxPayload() int64 { return c.nats.MaxPayload() }

// Send publishes a frame.
func (c *Conn) Send(topic Topic, f *Frame) error { return c.Publish(topic, c.encoder.Encode(f)) }

// Publish sends a message. Its loss while the broker is away is no error,
// since the receiver counts the gap.
func (c *Conn) Publish(topic Topic, message []byte) error {
	subject, ok := c.subjects[topic]
	if !ok {
		subject = topic.Subject(c.link)
		c.subjects[topic] = subject
	}
	return c.publish(subject, message)
}

func (c *Conn) publish(subject string, message []byte) error {
	switch err := c.nats.Publish(subject, message); {
	case errors.Is(err, nats.ErrMaxPayload):
		return fmt.Errorf("a message of %d bytes is over the broker's max_payload of %d; lower frame", len(message), c.MaxPayload())
	case errors.Is(err, nats.ErrConnectionClosed):
		return errors.Join(errors.New("the broker closed the connection for good"), c.nats.LastError())
	}
	return nil
}

// ErrNobody means that no process listens for a request.
var ErrNobody = errors.New("is not running on this broker; check --nats and --link")

// Request sends a message and waits for its answer.
func (c *Conn) Request(ctx context.Context, topic Topic, message []byte) ([]byte, error) {
	m, err := c.nats.RequestWithContext(ctx, topic.Subject(c.link), message)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, ErrNobody
	} else if err != nil {
		return nil, fmt.Errorf("no answer: %w", err)
	}
	return m.Data, nil
}

// Reply answers a request from the Inbox.
func (c *Conn) Reply(request *nats.Msg, message []byte) error {
	return c.publish(request.Reply, message)
}

// Flush waits up to a second until the broker has handled all that was sent.
func (c *Conn) Flush() error { return c.nats.FlushTimeout(time.Second) }

// Close flushes and disconnects.
func (c *Conn) Close() {
	if c.nats.IsConnected() {
		_ = c.Flush() // nothing more can be done for a message that is lost now
	}
	c.nats.Close()
}
