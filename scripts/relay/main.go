// Command relay is the baseline for iqloop's closed loop: the same frames go
// from TX through the channel to RX and back, as three processes and a broker,
// but nobody looks inside them.
//
// It shares iqloop's broker and collector settings, and tries each mix of
// threads and write buffering, so that it is the best that a bare relay does.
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
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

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

func main() {
	flag.Parse()
	memory.Tune()
	run := compare
	if *role != "" {
		run = play
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func compare() error {
	broker, err := transport.StartBroker(transport.BrokerOptions{})
	if err != nil {
		return err
	}
	defer broker.Close()
	best := 0.0
	for _, threads := range []int{1, runtime.NumCPU()} {
		for _, buffer := range []int{1, nats.DefaultWriteBufSize} {
			msps, err := trial(broker.URL(), threads, buffer)
			if err != nil {
				return err
			}
			best = max(best, msps)
		}
	}
	fmt.Printf("{\"peer\": \"bare NATS relay\", \"case\": \"closed_loop\", \"frame\": %d, \"msps\": %.2f}\n", *frame, best)
	return nil
}

func trial(url string, threads, buffer int) (msps float64, err error) {
	for _, role := range []string{"channel", "rx", "tx"} {
		child := exec.Command(os.Args[0], append(os.Args[1:], "-role", role, "-nats", url, "-buffer", strconv.Itoa(buffer))...)
		child.Env, child.Stderr = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(threads)), os.Stderr
		in, errIn := child.StdinPipe()
		out, errOut := child.StdoutPipe()
		if err := errors.Join(errIn, errOut, child.Start()); err != nil {
			return 0, err
		}
		defer func() { err = errors.Join(err, in.Close(), child.Wait()) }()
		if _, err := fmt.Fscan(out, &msps); err != nil { // the others say 0 once they listen
			return 0, err
		}
	}
	return msps, nil
}

func play() error {
	conn, err := nats.Connect(*url, nats.WriteBufferSize(*buffer))
	if err != nil {
		return err
	}
	defer conn.Close()
	hops := map[string]map[string]string{"channel": {"a": "b", "c": "d"}, "rx": {"b": "c"}, "tx": {"d": "a"}}[*role]
	var subscription *nats.Subscription
	for from, to := range hops {
		if subscription, err = conn.Subscribe(from, func(m *nats.Msg) { _ = conn.Publish(to, m.Data) }); err != nil {
			return err
		}
	}
	if err := conn.Flush(); err != nil {
		return err
	}
	msps := 0.0
	if *role == "tx" {
		if msps, err = circulate(conn, subscription); err != nil {
			return err
		}
	}
	fmt.Println(msps)
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// circulate puts the frames in flight, and counts how many come round.
func circulate(conn *nats.Conn, returns *nats.Subscription) (msps float64, err error) {
	message := new(transport.Encoder).Encode(&transport.Frame{Run: "relay", Times: make([]int64, 7), Samples: make([]complex64, *frame)})
	began := time.Now()
	for range *groups {
		if err := conn.Publish("a", message); err != nil {
			return 0, err
		}
	}
	time.Sleep(time.Duration(*seconds * float64(time.Second)))
	frames, err := returns.Delivered()
	return float64(frames) * float64(*frame) / time.Since(began).Seconds() / 1e6, err
}
