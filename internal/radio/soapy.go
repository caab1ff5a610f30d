package radio

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/soapy"
)

const (
	// Some drivers sleep for the whole of a call's timeout, so it is short.
	soapyWait = time.Millisecond
	// stalled is how long a radio may move no samples before it is opened anew.
	stalled = 2 * time.Second
)

var errStalled = errors.New("the radio has stopped streaming")

// openSoapy keeps a radio open for use, whatever happens to it.
func (w *worker) openSoapy(direction int32, s soapy.Settings, use func(*soapy.Stream) error) error {
	if err := soapy.Load(); err != nil {
		return err
	}
	w.persist(func() error {
		stream, err := soapy.Open(direction, s)
		if errors.Is(err, soapy.ErrMissing) || errors.As(err, new(*soapy.SettingError)) {
			return fatal{err}
		} else if err != nil {
			return err
		}
		defer stream.Close()
		if math.Abs(stream.Rate/s.Rate-1) > 1e-5 {
			return fatal{fmt.Errorf("the radio chose %.10g S/s in place of %.10g; set rate to that", stream.Rate, s.Rate)}
		}
		w.Count("connections", 1)
		return use(stream)
	})
	return nil
}

// ReceiveSoapy reads from a radio.
func ReceiveSoapy(h Host, s soapy.Settings) (*Inlet, error) {
	in := newInlet(h)
	return in, in.openSoapy(soapy.RX, s, func(stream *soapy.Stream) error {
		in.interrupted()
		x, heard, overflowed := make([]complex64, stream.MTU), time.Now(), false
		var due float64 // the radio's time, from origin, of the next sample
		var origin *int64
		// Some drivers give all that is asked for or nothing, and can then hold
		// the rest back for good, so a timeout makes the next request smaller.
		for wanted := len(x); in.ctx.Err() == nil; {
			n, flags, at := stream.Read(x[:wanted], soapyWait)
			if n == soapy.Timeout {
				wanted = max(wanted/4, 1)
			} else {
				wanted = min(4*wanted, len(x))
			}
			switch {
			case n == soapy.Overflow:
				in.Count("overflows", 1)
				overflowed = true
			case n < 0 && n != soapy.Timeout && n != -3: // -3 is one corrupt packet
				return fmt.Errorf("reading failed with error %d", n)
			case n <= 0 && time.Since(heard) > stalled:
				return errStalled
			}
			if n <= 0 {
				continue
			}
			if timed := flags&soapy.HasTime != 0; timed && origin != nil {
				if lost := math.Round((float64(at-*origin) - due) * stream.Rate / 1e9); lost >= 1 && lost < 1<<32 {
					in.queue.lose(int64(lost))
				}
			} else if overflowed {
				in.interrupted()
			}
			if due += float64(n) * 1e9 / stream.Rate; flags&soapy.HasTime != 0 {
				origin, due = &at, float64(n)*1e9/stream.Rate
			}
			heard, overflowed = time.Now(), false
			in.offer(x[:min(n, len(x))])
		}
		return nil
	})
}

// Bursts says when a radio transmits.
type Bursts struct {
	Scale float32 // on the samples, whose full scale is then 1
	// Lead is the seconds of zeros that go first, to ride out jitter. With
	// Samples, it is the time until the first burst.
	Lead float64
	// Samples, unless zero, cuts the stream into bursts that start Period
	// seconds apart on the radio's own clock.
	Samples int64
	Period  float64
}

// TransmitSoapy writes to a radio, and ends with zeros so that no carrier stays on.
func TransmitSoapy(h Host, s soapy.Settings, b Bursts) (*Outlet, error) {
	out := newOutlet(h, false)
	q, _ := out.attach()
	return out, out.openSoapy(soapy.TX, s, func(stream *soapy.Stream) (err error) {
		t := &transmission{Bursts: b, out: out, stream: stream}
		defer t.end()
		for x := make([]complex64, stream.MTU); err == nil; {
			err = out.deliver(out.ctx, q, x, t.send)
		}
		return err
	})
}

type transmission struct {
	Bursts
	out    *Outlet
	stream *soapy.Stream
	begun  bool
	first  int64 // the radio's time of the first burst
	sent   int64
}

func (t *transmission) begin() error {
	if t.begun = true; t.Samples == 0 {
		return t.write(make([]complex64, int(t.Lead*t.stream.Rate)), 0, 0)
	}
	now, ok := t.stream.Time()
	if t.first = now + int64(t.Lead*1e9); !ok {
		return fatal{errors.New("timed bursts need a radio with a clock, and this one has none")}
	}
	return nil
}

func (t *transmission) send(x []complex64) (err error) {
	if !t.begun {
		err = t.begin()
	}
	values := dsp.Components(x)
	dsp.Scale(values, values, t.Scale)
	for i, v := range values {
		if !(v >= -1 && v <= 1) {
			values[i] = 0
			if v == v {
				values[i] = min(max(v, -1), 1)
			}
			t.out.clipped.Add(1)
		}
	}
	for len(x) > 0 && err == nil {
		n, flags, at := int64(len(x)), int32(0), int64(0)
		if t.Samples > 0 {
			if n = min(n, t.Samples-t.sent%t.Samples); t.sent%t.Samples == 0 {
				flags, at = soapy.HasTime, t.first+int64(math.Round(float64(t.sent/t.Samples)*t.Period*1e9))
			}
			if (t.sent+n)%t.Samples == 0 {
				flags |= soapy.EndBurst
			}
		}
		err, x, t.sent = t.write(x[:n], flags, at), x[n:], t.sent+n
	}
	return err
}

// write hands over all of x, however few samples the radio takes at a time.
func (t *transmission) write(x []complex64, flags int32, at int64) error {
	for moved := time.Now(); len(x) > 0; {
		part, own := x[:min(len(x), t.stream.MTU)], flags
		if len(part) < len(x) {
			own &^= soapy.EndBurst
		}
		n := t.stream.Write(part, own, at, 100*soapyWait)
		for _, code := range [...]int{n, t.stream.Status()} {
			switch code {
			case soapy.Underflow:
				t.out.Count("underruns", 1)
			case soapy.Late:
				t.out.Count("late_bursts", 1)
			}
		}
		switch {
		case n > 0:
			x, flags, moved = x[min(n, len(part)):], flags&^soapy.HasTime, time.Now()
		case n == soapy.Late:
			t.out.Count("undelivered", int64(len(x)))
			return nil
		case n != 0 && n != soapy.Timeout && n != soapy.Underflow:
			return fmt.Errorf("writing failed with error %d", n)
		case time.Since(moved).Seconds() > stalled.Seconds()+t.Lead+t.Period:
			return errStalled
		default:
			time.Sleep(soapyWait)
		}
	}
	return nil
}

// end flushes the radio's buffers with zeros, unless a burst has just ended.
func (t *transmission) end() {
	if t.begun && (t.Samples == 0 || t.sent%t.Samples != 0) {
		_ = t.write(make([]complex64, 2*t.stream.MTU), soapy.EndBurst, 0) // the stream is closed next either way
	}
}
