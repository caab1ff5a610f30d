package hub

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/socket"
	"github.com/iqloop/iqloop/transport"
)

const patience = time.Minute

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) *Hub {
	t.Helper()
	h, err := Start()
	check.OK(t, err)
	t.Cleanup(h.Close)
	return h
}

// rawClient speaks the protocol by hand.
type rawClient struct {
	net.Conn
	in *bufio.Reader
}

// dial returns a client that has read the greeting.
func dial(t *testing.T, url string) rawClient {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(url, "nats://"))
	check.OK(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	check.OK(t, conn.SetDeadline(time.Now().Add(patience)))

	c := rawClient{Conn: conn, in: bufio.NewReader(conn)}
	_, err = c.in.ReadString('\n')
	check.OK(t, err)
	return c
}

// ask sends commands, with | for each line end, and returns all that comes until a ping is answered.
func (c rawClient) ask(commands string) string {
	_, _ = io.WriteString(c, strings.ReplaceAll(commands+"PING|", "|", lineEnd)) // a failure shows in the answer
	var answer strings.Builder
	for {
		line, err := c.in.ReadString('\n')
		switch {
		case err != nil:
			return answer.String() + "(closed)"
		case line == "PONG"+lineEnd:
			return answer.String()
		case line != "PING"+lineEnd && !strings.HasPrefix(line, "INFO "):
			answer.WriteString(strings.ReplaceAll(line, lineEnd, "|"))
		}
	}
}

const (
	terse   = `CONNECT {"verbose":false}|`
	headers = `CONNECT {"verbose":false,"headers":true,"no_responders":true}|`
)

func TestItAnswersAsNATSServerDoes(t *testing.T) {
	server, err := transport.StartBroker(transport.BrokerOptions{})
	check.OK(t, err)
	defer server.Close()
	h := start(t)

	// In each case the listener speaks first. Each has subjects of its own.
	for name, c := range map[string]struct{ listener, sender string }{
		"verbose":         {"CONNECT {}|SUB a 1|SUB a2 2|UNSUB 2|", "CONNECT {}|PUB a 2|hi|PUB a2 0||"},
		"no CONNECT":      {"SUB b 1|", "PUB b 0||"},
		"case and tabs":   {terse + "sub\tc  x|", terse + "pub c\treply  4|a|b|"},
		"one word":        {terse + "SUB d.*.z 1|", terse + "PUB d.y.z 0||PUB d.z 0||PUB d.y.z.z 0||PUB d.y.y 0||"},
		"all the rest":    {terse + "SUB e.> 1|", terse + "PUB e 0||PUB e.a 0||PUB e.a.b 0||PUB ee.a 0||"},
		"star in a word":  {terse + "SUB f*.g> 1|", terse + "PUB ff.gg 0||PUB f*.g> 0||"},
		"echo":            {terse, terse + "SUB g 1|PUB g 1|x|"},
		"no echo":         {terse + "SUB h 7|", `CONNECT {"verbose":false,"echo":false}|SUB h 1|PUB h 1|x|`},
		"limit":           {terse + "SUB i 1|UNSUB 1 2|", terse + "PUB i 1|1|PUB i 1|2|PUB i 1|3|"},
		"limit passed":    {terse, terse + "SUB j 1|PUB j 0||PUB j 0||UNSUB 1 1|PUB j 0||UNSUB 9|"},
		"same id twice":   {terse + "SUB k 1|SUB k 1|", terse + "PUB k 0||"},
		"queue group":     {terse + "SUB l workers 1|", terse + "PUB l r 1|x|"},
		"headers":         {headers + "SUB m 1|", headers + "HPUB m r 18 20|NATS/1.0|A: b||hi|"},
		"headers dropped": {terse + "SUB n 1|", headers + "HPUB n 18 20|NATS/1.0|A: b||hi|"},
		"nobody, untold":  {terse, terse + "SUB inbox 1|PUB o inbox 0||"},
		"bad patterns":    {terse + "SUB p..q 1|SUB p.>.q 2|SUB p. 3|SUB p 4|", terse + "PUB p 0||"},
		"unknown command": {terse, "GET / HTTP/1.1|"},
		"too large":       {terse, terse + "PUB q 1048577|"},
		"wrong size":      {terse + "SUB r 1|", terse + "PUB r 1|abc|"},
	} {
		play := func(url string) string {
			listener, sender := dial(t, url), dial(t, url)
			return strings.Join([]string{listener.ask(c.listener), sender.ask(c.sender), listener.ask("")}, " / ")
		}
		check.Equal(t, name, play(h.URL()), play(server.URL()))
	}
}

func TestAMalformedCommandEndsOnlyItsOwnConnection(t *testing.T) {
	h := start(t)
	listener := dial(t, h.URL())
	listener.ask(terse + "SUB > 1|")
	for _, command := range []string{
		"|", "PUB|", "PUB a|", "PUB a -1|", "PUB a b c 1|", "PUB a 99999999999999999999|", "HPUB a 1|", "HPUB a 5 2|",
		"SUB a|", "UNSUB|", "CONNECT {|", "SUB " + strings.Repeat("a", maxLine) + " 1|",
	} {
		answer := dial(t, h.URL()).ask(command)
		check.Equal(t, answer, strings.HasPrefix(answer, "-ERR '") && strings.HasSuffix(answer, "(closed)"), true)
	}
	check.Equal(t, "the listener heard", listener.ask(""), "")
}

func TestRequestsAndQueueGroups(t *testing.T) {
	conn, err := nats.Connect(start(t).URL())
	check.OK(t, err)
	defer conn.Close()

	_, err = conn.Request("work", nil, patience)
	check.Equal(t, "nobody answers", errors.Is(err, nats.ErrNoResponders), true)

	const requests = 60
	var workers []*nats.Subscription
	for range 2 {
		worker, err := conn.QueueSubscribe("work", "team", func(m *nats.Msg) { _ = m.Respond(m.Data) })
		check.OK(t, err)
		workers = append(workers, worker)
	}
	for i := range requests {
		answer, err := conn.Request("work", fmt.Append(nil, i), patience)
		check.OK(t, err)
		check.Equal(t, "answer", string(answer.Data), fmt.Sprint(i))
	}
	first, _ := workers[0].Delivered()
	second, _ := workers[1].Delivered()
	check.Equal(t, "requests delivered", first+second, requests)
	check.Equal(t, "both had work", min(first, second) > 0, true)
}

// stream returns messages of many sizes as they are published, and as subscription 1 gets them.
func stream(rounds int) (published, delivered []byte) {
	for i, size := range slices.Repeat([]int{0, 70_000, 1, largeBody - 2, maxPayload, 2100, chunkSize}, rounds) {
		lookalike := fmt.Appendf(nil, "PUB s %d\r\n", i) // a payload must never be read as protocol
		payload := bytes.Repeat(lookalike, size/len(lookalike)+1)[:size]
		published = fmt.Appendf(published, "PUB s %d\r\n%s\r\n", size, payload)
		delivered = fmt.Appendf(delivered, "MSG s 1 %d\r\n%s\r\n", size, payload)
	}
	return published, delivered
}

// The listener reads only after all has been sent, which is more than its socket holds.
func TestAStalledListenerHoldsNobodyUpAndLosesNothing(t *testing.T) {
	h := start(t)
	listener, sender := dial(t, h.URL()), dial(t, h.URL())
	listener.ask(terse + "SUB s 1|")
	sender.ask(terse)

	published, want := stream(10)
	_, err := sender.Write(published)
	check.OK(t, err)
	check.Equal(t, "the sender heard", sender.ask(""), "")

	got := make([]byte, len(want))
	_, err = io.ReadFull(listener.in, got)
	check.OK(t, err)
	check.Equal(t, "same bytes", bytes.Equal(got, want), true)
}

// recorder is a socket that takes at most so many bytes of each offer.
type recorder struct {
	socket.Conn
	takes   int
	written bytes.Buffer
}

func (r *recorder) Offer(head, body []byte) int {
	ofHead := min(r.takes, len(head))
	ofBody := min(r.takes-ofHead, len(body))
	r.written.Write(head[:ofHead])
	r.written.Write(body[:ofBody])
	return ofHead + ofBody
}

func (r *recorder) Write(p []byte) (int, error) { return r.written.Write(p) }
func (r *recorder) Close() error                { return nil }

// loopback returns a client that subscribes to what it publishes.
func loopback(out *recorder) *client {
	c := &client{routes: &routes{}, out: outlet{conn: out}, wishes: wishes{Echo: true}}
	c.routes.add(&subscription{client: c, id: "1", pattern: "s"})
	return c
}

// relay has a client obey all that a reader holds.
func relay(c *client, from io.Reader) {
	for need := 0; c.in.fill(from, need) == nil; c.flush() {
		need, _ = c.obeyAll()
	}
	c.out.drainer.Wait()
}

func TestReadsAndWritesMayEndAnywhere(t *testing.T) {
	published, want := stream(1)
	for _, takes := range []int{0, 3, 20_000, maxPayload * 2} {
		out := &recorder{takes: takes}
		const slowly = 80_000 // bytes
		head, tail := bytes.NewReader(published[:slowly]), bytes.NewReader(published[slowly:])
		relay(loopback(out), io.MultiReader(iotest.OneByteReader(head), iotest.HalfReader(tail)))
		check.Equal(t, fmt.Sprint("same bytes at ", takes), bytes.Equal(out.written.Bytes(), want), true)
	}
}

func TestALargeMessageIsPassedOnWithoutAllocating(t *testing.T) {
	out := &recorder{takes: maxPayload}
	c := loopback(out)
	message := fmt.Appendf(nil, "PUB s %d\r\n%s\r\n", chunkSize, make([]byte, chunkSize))
	var from bytes.Reader
	allocations := testing.AllocsPerRun(10, func() {
		out.written.Reset()
		from.Reset(message)
		relay(c, &from)
	})
	check.Equal(t, "bytes passed on", out.written.Len(), len(message)+len(" 1"))
	check.Equal(t, "allocations", allocations, 0)
}

func TestAClientThatFallsTooFarBehindIsCutOff(t *testing.T) {
	out := outlet{conn: &recorder{}}
	body := make([]byte, maxPayload)
	for range maxBacklog / maxPayload {
		out.send(nil, body)
	}
	check.Equal(t, "closed at the limit", out.closed, false)
	out.send([]byte("x"), nil)
	check.Equal(t, "closed beyond it", out.closed, true)
	check.Equal(t, "chunks kept", len(out.backlog), 0)
}
