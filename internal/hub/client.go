package hub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/iqloop/iqloop/internal/socket"
)

// refusal is a breach of the protocol, in the words that NATS's clients know.
type refusal string

func (r refusal) Error() string { return string(r) }

// All but errSubject end the connection.
const (
	errCommand  refusal = "Unknown Protocol Operation"
	errSyntax   refusal = "Parser Error"
	errLongLine refusal = "maximum control line exceeded"
	errPayload  refusal = "Maximum Payload Violation"
	errSubject  refusal = "Invalid Subject"
)

// greeting opens a connection. Clients choose features by the version, and this is the first with headers.
const greeting = `INFO {"server_id":"iqloop","server_name":"iqloop","version":"2.2.0","proto":1,` +
	`"host":"127.0.0.1","port":%d,"headers":true,"max_payload":%d}` + lineEnd

// wishes are what a client asks for with CONNECT.
type wishes struct {
	Verbose      bool `json:"verbose"` // +OK answers each command
	Echo         bool `json:"echo"`    // it gets its own messages
	Headers      bool `json:"headers"`
	NoResponders bool `json:"no_responders"` // it is told when nobody gets its request
}

// client is one connection. Other clients' goroutines use only its outlet.
type client struct {
	routes *routes
	in     inlet
	out    outlet
	wishes wishes

	unflushed []*outlet // those that the commands of the latest read have sent to

	// Scratch space.
	words  [][]byte
	chosen []*subscription
	head   []byte
}

func newClient(conn net.Conn, r *routes) *client {
	return &client{routes: r, out: outlet{conn: socket.Quiet(conn)}, wishes: wishes{Verbose: true, Echo: true}}
}

// serve carries out the client's commands until it leaves or breaks the protocol.
func (c *client) serve() {
	address, _ := c.out.conn.LocalAddr().(*net.TCPAddr)
	c.say(fmt.Sprintf(greeting, address.Port, maxPayload))

	var err error
	for err == nil {
		var need int
		need, err = c.obeyAll()
		c.flush()
		if err == nil {
			err = c.in.fill(c.out.conn, need)
		}
	}

	c.routes.forget(c)
	if reason, refused := errors.AsType[refusal](err); refused {
		c.refuse(reason)
	}
	c.out.close()
}

// obeyAll carries out the commands that have come whole. It returns the size of
// the next one with its payload, or zero if that is not yet known.
func (c *client) obeyAll() (need int, err error) {
	for {
		line, err := c.in.line()
		if line == nil {
			return 0, err
		}
		size, err := c.obey(line)
		if err != nil || size > len(c.in.unread) {
			return size, err
		}
		c.in.unread = c.in.unread[size:]
	}
}

// obey returns the size of the command that a line begins, and carries it out if it has all come.
func (c *client) obey(line []byte) (size int, err error) {
	c.words = splitWords(c.words[:0], line)
	if len(c.words) == 0 {
		return 0, errCommand
	}
	verb, arguments := c.words[0], c.words[1:]
	is := func(name string) bool { return bytes.EqualFold(verb, []byte(name)) }

	switch {
	case is("PUB"), is("HPUB"):
		return c.obeyPublish(len(line), arguments, is("HPUB"))
	case is("SUB"):
		err = c.subscribe(arguments)
	case is("UNSUB"):
		err = c.unsubscribe(arguments)
	case is("CONNECT"):
		err = c.connect(bytes.TrimSpace(line)[len(verb):])
	case is("PING"):
		c.say("PONG" + lineEnd)
	case is("PONG"):
	default:
		err = errCommand
	}
	return len(line), err
}

// connect obeys CONNECT JSON.
func (c *client) connect(text []byte) error {
	if err := json.Unmarshal(text, &c.wishes); err != nil {
		return errSyntax
	}
	c.acknowledge()
	return nil
}

// subscribe obeys SUB PATTERN [QUEUE] ID.
func (c *client) subscribe(arguments [][]byte) error {
	if len(arguments) != 2 && len(arguments) != 3 {
		return errSyntax
	}
	s := &subscription{
		client:  c,
		pattern: string(arguments[0]),
		id:      string(arguments[len(arguments)-1]),
		headers: c.wishes.Headers,
	}
	if len(arguments) == 3 {
		s.queue = string(arguments[1])
	}
	if !validPattern(s.pattern) {
		c.refuse(errSubject)
		return nil
	}
	c.routes.add(s)
	c.acknowledge()
	return nil
}

// unsubscribe obeys UNSUB ID [LIMIT].
func (c *client) unsubscribe(arguments [][]byte) error {
	limit := 0
	switch len(arguments) {
	case 1:
	case 2:
		limit = count(arguments[1])
	default:
		return errSyntax
	}
	c.routes.end(c, string(arguments[0]), limit)
	c.acknowledge()
	return nil
}

func (c *client) acknowledge() {
	if c.wishes.Verbose {
		c.say("+OK" + lineEnd)
	}
}

func (c *client) refuse(reason refusal) { c.say("-ERR '" + string(reason) + "'" + lineEnd) }

// say sends this client a line.
func (c *client) say(line string) { c.sendTo(&c.out, []byte(line), nil) }

func (c *client) sendTo(out *outlet, head, body []byte) {
	out.send(head, body)
	if !slices.Contains(c.unflushed, out) {
		c.unflushed = append(c.unflushed, out)
	}
}

// flush follows each read, so that the small messages in it share their system calls.
func (c *client) flush() {
	for _, out := range c.unflushed {
		out.flush()
	}
	c.unflushed = c.unflushed[:0]
}

// splitWords appends the words of a line. Any character but these four may be part of a subject.
func splitWords(words [][]byte, line []byte) [][]byte {
	start := 0
	for i, char := range line {
		if char == ' ' || char == '\t' || char == '\r' || char == '\n' {
			if i > start {
				words = append(words, line[start:i])
			}
			start = i + 1
		}
	}
	return words
}

// count reads a whole number of at most nine digits, and returns -1 for anything else.
func count(word []byte) int {
	const mostDigits = 9
	n := 0
	for i, digit := range word {
		if digit < '0' || digit > '9' || i >= mostDigits {
			return -1
		}
		n = 10*n + int(digit-'0')
	}
	return n
}
