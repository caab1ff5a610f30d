// Package transport carries samples between processes: the frame and its
// msgpack form, connections to a NATS broker, and a broker to embed.
// docs/protocol.md describes the wire for other languages.
package transport

import (
	"bytes"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/iqloop/iqloop/dsp"
)

// Version is the version of the frame format.
const Version = 1

// Limits of a frame.
const (
	MaxSamples = 130_000 // so that cf32 fits the 1 MiB that NATS allows by default
	MaxTimes   = 16
	MaxIndex   = 1 << 53
)

// Frame is a run of samples and its place in a stream. One without samples is
// a mark: it says that all before Index has been sent.
type Frame struct {
	Run   string  // tells this run from any other
	Seq   int64   // counts the frames of the stream, lost ones included
	Index int64   // of the first sample
	Rate  float64 // zero if unknown

	// Source, if Resized, is the range of TX's samples that the frame accounts
	// for, which after a resampler is not its own.
	Resized bool
	Source  [2]int64

	// Times holds Unix nanoseconds: when TX sent the frame, and then when each
	// later role got it and sent it on.
	Times []int64

	Gap  bool // the sender knows that samples just before Index are missing
	End  bool // the stream ends after these samples
	Late bool // the encoder made these samples without their feedback

	Format  dsp.Format // CF32 or CI16
	Samples []complex64
}

// Span returns the range of TX's samples that the frame accounts for.
func (f *Frame) Span() (from, to int64) {
	if f.Resized {
		return f.Source[0], f.Source[1]
	}
	return f.Index, f.Index + int64(len(f.Samples))
}

// Carry replaces the frame's samples, and keeps its Span.
func (f *Frame) Carry(x []complex64, at int64) {
	from, to := f.Span()
	f.Samples, f.Index = x, at
	f.Resized, f.Source = from != at || to != at+int64(len(x)), [2]int64{from, to}
}

// Encoder writes frames. Its zero value is ready, and it allocates nothing once warm.
type Encoder struct {
	buffer bytes.Buffer
	pack   *msgpack.Encoder
}

// Encode returns the frame as one msgpack map, valid until the next call.
func (e *Encoder) Encode(f *Frame) []byte {
	if e.pack == nil {
		e.pack = msgpack.NewEncoder(&e.buffer)
	}
	e.buffer.Reset()
	scale, size := fullScale(f.Format, f.Samples), len(f.Samples)*f.Format.Size()
	// Writes to a bytes.Buffer cannot fail.
	key := func(name string) *msgpack.Encoder { _ = e.pack.EncodeString(name); return e.pack }
	if f.Resized {
		_ = e.pack.EncodeMapLen(13)
		_ = key("source").EncodeArrayLen(2)
		_, _ = e.pack.EncodeInt(f.Source[0]), e.pack.EncodeInt(f.Source[1])
	} else {
		_ = e.pack.EncodeMapLen(12)
	}
	_ = key("v").EncodeInt(Version)
	_ = key("run").EncodeString(f.Run)
	_ = key("seq").EncodeInt(f.Seq)
	_ = key("index").EncodeInt(f.Index)
	_ = key("rate").EncodeFloat64(f.Rate)
	_ = key("times").EncodeArrayLen(len(f.Times))
	for _, t := range f.Times {
		_ = e.pack.EncodeInt(t)
	}
	_ = key("gap").EncodeBool(f.Gap)
	_ = key("end").EncodeBool(f.End)
	_ = key("late").EncodeBool(f.Late)
	_ = key("format").EncodeString(f.Format.String())
	_ = key("scale").EncodeFloat32(scale)
	_ = key("data").EncodeBytesLen(size)

	e.buffer.Grow(size)
	header := e.buffer.Len()
	out := e.buffer.Bytes()[:header+size]
	f.Format.Encode(out[header:], f.Samples, scale)
	return out
}

// fullScale returns the least power of two that holds every component. A power
// of two lets samples from 8-bit and 16-bit files cross ci16 unchanged.
func fullScale(format dsp.Format, x []complex64) float32 {
	if format == dsp.CF32 {
		return 1
	}
	low, high := dsp.Extremes(dsp.Components(x))
	peak := max(-float64(low), float64(high)*32768/32767)
	if peak == 0 {
		return 1
	}
	return float32(math.Exp2(min(max(math.Ceil(math.Log2(peak)), -64), 64)))
}

// Wire does to samples what a trip through a frame would, for links that run
// in memory.
type Wire struct {
	Format dsp.Format
	raw    []byte
}

// Round rounds x to the format's precision.
func (w *Wire) Round(x []complex64) {
	if w.Format == dsp.CF32 {
		return
	}
	size, scale := len(x)*w.Format.Size(), fullScale(w.Format, x)
	w.raw = slices.Grow(w.raw[:0], size)[:size]
	w.Format.Encode(w.raw, x, scale)
	w.Format.Decode(x, w.raw, scale)
}
