// Command relay is the baseline for iqloop's closed loop: the same frames go
// from TX through the channel to RX and back, as three processes and a broker,
// but nobody looks inside them.
//
// It shares the broker and the collector settings of iqloop run, and tries each
// mix of threads and write buffering, so that it is the best that a bare relay does.
//
// For each trial it starts itself three times, once for each role. A child prints
// one number: the channel and RX print 0 when they listen, and TX prints the rate
// that it measured. A child ends when its standard input is closed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/internal/hub"
	"github.com/iqloop/iqloop/internal/memory"
	"github.com/iqloop/iqloop/transport"
)

var (
	frame   = flag.Int("frame", 1024, "samples in a frame")
	groups  = flag.Int("groups", 49, "frames in flight")
	seconds = flag.Float64("seconds", 2, "length of each trial")
	role    = flag.String("role", "", "set for the child processes")
	url     = flag.String("nats", "", "set for the child processes")
	buffer  = flag.Int("buffer", 0, "set for the child processes")
)

// The subjects of the loop, in the order that a frame passes them.
const (
	forwardIn   = "a"
	forwardOut  = "b"
	feedbackIn  = "c"
	feedbackOut = "d"
)

// timestamps is how many times a frame of iqloop has gathered after one loop.
const timestamps = 7

// hop passes every message of one subject on to another.
type hop struct{ from, to string }

var hopsOfRole = map[string][]hop{
	"channel": {{from: forwardIn, to: forwardOut}, {from: feedbackIn, to: feedbackOut}},
	"rx":      {{from: forwardOut, to: feedbackIn}},
	"tx":      {{from: feedbackOut, to: forwardIn}},
}

func main() {
	flag.Parse()
	if flag.NArg() > 0 {
		// Flags after an argument are not read, so each child would miss its role and start children of its own.
		log.Fatalf("relay takes only flags, and %q is none", flag.Arg(0))
	}
	memory.Tune()

	run := compare
	if *role != "" {
		run = play
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// compare runs every trial, and prints the best rate as JSON.
func compare() error {
	broker, err := hub.Start()
	if err != nil {
		return err
	}
	defer broker.Close()
	runtime.GOMAXPROCS(1) // as for the broker of iqloop run

	best := 0.0
	for _, threads := range []int{1, runtime.NumCPU()} {
		for _, bufferSize := range []int{1, nats.DefaultWriteBufSize} {
			msps, err := trial(broker.URL(), threads, bufferSize)
			if err != nil {
				return err
			}
			best = max(best, msps)
		}
	}
	fmt.Printf(`{"peer": "bare NATS relay", "case": "closed_loop", "frame": %d, "msps": %.2f}`+"\n", *frame, best)
	return nil
}

// trial runs the three roles, and returns the rate in MS/s. TX starts last, when
// the others listen.
func trial(brokerURL string, threads, bufferSize int) (msps float64, err error) {
	for _, name := range []string{"channel", "rx", "tx"} {
		flags := []string{"-role", name, "-nats", brokerURL, "-buffer", strconv.Itoa(bufferSize)}
		process, errStart := startChild(flags, threads)
		if errStart != nil {
			return 0, errStart
		}
		defer func() {
			errStop := process.stop()
			err = errors.Join(err, errStop)
		}()

		if _, err := fmt.Fscan(process.output, &msps); err != nil {
			return 0, err
		}
	}
	return msps, nil
}

// child is this program, running as one role.
type child struct {
	command *exec.Cmd
	input   io.Closer
	output  io.Reader
}

func startChild(flags []string, threads int) (*child, error) {
	command := exec.Command(os.Args[0], slices.Concat(os.Args[1:], flags)...)
	command.Env = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(threads))
	command.Stderr = os.Stderr

	input, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	return &child{command: command, input: input, output: output}, nil
}

func (c *child) stop() error {
	errClose := c.input.Close()
	errWait := c.command.Wait()
	return errors.Join(errClose, errWait)
}

// play is the work of a child.
func play() error {
	conn, err := nats.Connect(*url, nats.WriteBufferSize(*buffer))
	if err != nil {
		return err
	}
	defer conn.Close()

	subscriptions, err := relay(conn, hopsOfRole[*role])
	if err != nil {
		return err
	}
	msps := 0.0
	if *role == "tx" {
		msps, err = circulate(conn, subscriptions[0])
		if err != nil {
			return err
		}
	}
	fmt.Println(msps)

	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// relay starts the hops, and returns when the broker knows of them.
func relay(conn *nats.Conn, hops []hop) ([]*nats.Subscription, error) {
	var subscriptions []*nats.Subscription
	for _, h := range hops {
		subscription, err := conn.Subscribe(h.from, func(m *nats.Msg) { _ = conn.Publish(h.to, m.Data) })
		if err != nil {
			return nil, err
		}
		subscriptions = append(subscriptions, subscription)
	}
	if err := conn.Flush(); err != nil {
		return nil, err
	}
	return subscriptions, nil
}

// circulate puts the frames in flight, and returns the MS/s at which they come round.
func circulate(conn *nats.Conn, returns *nats.Subscription) (msps float64, err error) {
	var encoder transport.Encoder
	message := encoder.Encode(&transport.Frame{
		Run:     "relay",
		Times:   make([]int64, timestamps),
		Samples: make([]complex64, *frame),
	})

	began := time.Now()
	for range *groups {
		if err := conn.Publish(forwardIn, message); err != nil {
			return 0, err
		}
	}
	time.Sleep(time.Duration(*seconds * float64(time.Second)))

	frames, err := returns.Delivered()
	samples := float64(frames) * float64(*frame)
	return samples / time.Since(began).Seconds() / 1e6, err
}
