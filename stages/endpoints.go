package stages

import (
	"github.com/iqloop/iqloop/codecs/expansion"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

// Lost is the error of a live Reader that has lost so many samples at this point.
type Lost = recording.Lost

// ErrNotYet comes with a Reader's count when more samples may follow.
var ErrNotYet = recording.ErrNotYet

// Source is where TX gets its samples, or a code its messages.
type Source struct {
	// Open is nil if another program takes the place of TX.
	Open func(Session) (Reader, error)
	// File is the file it reads, if any. A code sends that file's bytes.
	File string
	// Generated means that it is an endless function of the sample index.
	Generated bool
	// Symbols means that RX should measure its output against its own copy of them.
	Symbols bool
	// Statistics describes a real signal, for a code that carries one.
	Statistics func() (expansion.Statistics, error)
	// Live means that it brings its own pace, as a radio does.
	Live bool
	// Finite means that it ends by itself.
	Finite bool
	// Rate and Frequency are what a recording says of itself, or zero.
	Rate, Frequency float64
}

// Reader is an open Source.
type Reader interface {
	// Read fills x with the samples from index at, and returns fewer only at
	// the end. The index only grows, but may jump. A live source waits
	// only briefly, and returns what it has with ErrNotYet, or nothing with Lost.
	Read(x []complex64, at int64) (int, error)
	// Length returns the number of samples, if that is known.
	Length() (samples int64, known bool)
	Close() error
}

// Sink is where RX puts its samples, or a code its messages.
type Sink struct {
	// Open is nil if the samples are dropped.
	Open func(Session) (Writer, error)
	// Files are those it writes. A code writes its messages to the first.
	Files []Output
}

// Output is a file to write.
type Output struct {
	Path      string
	Overwrite bool
}

// Session tells a source, a sink or an Attached stage which run it serves.
type Session struct {
	Run string // safe in a file name
	// Resume means that an earlier process of this run has begun the output.
	Resume bool
	// Rate and Frequency are zero if unknown.
	Rate, Frequency float64
	Config          string // the link's, as one line of YAML

	// Realtime asks a sink to drop what it cannot deliver, in place of waiting.
	Realtime bool
	// Pause keeps the role alive while a sink waits, and fails if it should stop.
	Pause func() error
	// Count adds to one of the report's events, from any goroutine.
	Count func(event string, n int64)
}

// Writer is an open Sink.
type Writer interface {
	// Write takes the samples from index at, which jumps over lost samples. It
	// returns how many components it had to saturate.
	Write(x []complex64, at int64) (clipped int, err error)
	// Close finishes the output, or sets it aside if the run failed.
	Close(failed bool) error
}

var discardDef = Def[Sink]{
	Name: "discard",
	Help: "Counts the samples and drops them.",
	New:  func(param.Values, Env) (Sink, error) { return Sink{}, nil },
}

var externalDef = Def[Source]{
	Name: "external",
	Help: "Another program takes the place of TX and publishes frames itself.",
	New:  func(param.Values, Env) (Source, error) { return Source{Finite: true}, nil },
}
