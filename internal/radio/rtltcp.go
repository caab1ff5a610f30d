package radio

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"time"

	"github.com/iqloop/iqloop/dsp"
)

// The commands of rtl_tcp: one byte, and a big-endian uint32.
const (
	rtlFrequency, rtlRate, rtlGainMode, rtlGain, rtlPPM, rtlBiasTee = 1, 2, 3, 4, 5, 14

	rtlGreeting = "RTL0\x00\x00\x00\x05\x00\x00\x00\x1d" // an R820T, with 29 gains
)

// Tuning is how a radio is set. A nil Gain is automatic.
type Tuning struct {
	Frequency float64
	Gain      *float64
	PPM       int
	BiasTee   bool
}

// ValidRTLRate tells whether an RTL2832 can sample at a rate. It refuses others in silence.
func ValidRTLRate(rate float64) bool {
	return rate == math.Round(rate) && (rate > 225e3 && rate <= 300e3 || rate > 900e3 && rate <= 3.2e6)
}

// DialRTL reads from an rtl_tcp server.
func DialRTL(h Host, address string, t Tuning) (*Inlet, error) {
	var commands []byte
	command := func(code byte, value float64) {
		commands = binary.BigEndian.AppendUint32(append(commands, code), uint32(int64(math.Round(value))))
	}
	if command(rtlRate, h.Rate); t.Frequency > 0 {
		command(rtlFrequency, t.Frequency)
	}
	if t.Gain == nil {
		command(rtlGainMode, 0)
	} else {
		command(rtlGainMode, 1)
		command(rtlGain, 10**t.Gain)
	}
	if t.PPM != 0 {
		command(rtlPPM, float64(t.PPM))
	}
	if t.BiasTee {
		command(rtlBiasTee, 1)
	}
	in, raw, x := newInlet(h), make([]byte, 32768), make([]complex64, 16384)
	return in, in.connect(address, false, func(conn net.Conn) error {
		_ = conn.SetDeadline(time.Now().Add(5 * time.Second)) // a failure shows in the read
		if _, err := io.ReadFull(conn, raw[:len(rtlGreeting)]); err != nil {
			return err
		} else if string(raw[:4]) != rtlGreeting[:4] {
			return fatal{errors.New("this is no rtl_tcp server: it does not greet with RTL0")}
		}
		if _, err := conn.Write(commands); err != nil {
			return err
		}
		in.interrupted()
		for held := 0; ; held %= 2 { // a read may end between I and Q
			_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
			n, err := conn.Read(raw[held:])
			if held += n; err != nil {
				return err
			}
			dsp.CU8.Decode(x[:held/2], raw, 1)
			in.offer(x[:held/2])
			raw[0] = raw[max(held-1, 0)]
		}
	})
}

// ServeRTL plays an rtl_tcp server to any number of clients.
func ServeRTL(h Host, address string) (*Outlet, error) {
	out := newOutlet(h, true)
	return out, out.connect(address, true, func(conn net.Conn) error {
		q, detach := out.attach()
		defer detach()
		ctx, gone := context.WithCancel(out.ctx)
		defer gone()
		go func() {
			out.ignoreCommands(conn)
			gone()
		}()
		raw, x := make([]byte, 32768), make([]complex64, 16384)
		_, err := io.WriteString(conn, rtlGreeting)
		for err == nil {
			err = out.deliver(ctx, q, x, func(x []complex64) error {
				out.clipped.Add(int64(dsp.CU8.Encode(raw, x, 1)))
				_, err := conn.Write(raw[:2*len(x)])
				return err
			})
		}
		return err
	})
}

func (out *Outlet) ignoreCommands(conn net.Conn) {
	for command := make([]byte, 5); ; {
		if _, err := io.ReadFull(conn, command); err != nil {
			return
		}
		if asked := float64(binary.BigEndian.Uint32(command[1:])); command[0] == rtlRate && out.Rate > 0 && asked != math.Round(out.Rate) {
			out.Warn(fmt.Sprintf("%s: a client asks for another rate, but gets the link's %.0f S/s", out.Name, out.Rate))
		}
	}
}
