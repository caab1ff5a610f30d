package stages

import (
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

// ErrNotYet means that a Reader consumed nothing, and should be asked again.
var ErrNotYet = recording.ErrNotYet

// Source is where TX gets its samples, or a code its messages.
type Source struct {
	// Open is nil if another program takes the place of TX.
	Open func() (Reader, error)
	// File is the file it reads, if any. A code sends that file's bytes.
	File string
	// Generated means that it is an endless function of the sample index.
	Generated bool
	// Finite means that it ends by itself.
	Finite bool
	// Rate and Frequency are what a recording says of itself, or zero.
	Rate, Frequency float64
}

// Reader is an open Source.
type Reader interface {
	// Read fills x with the samples from index at, and returns fewer only at
	// the end. The index only grows, but may jump. A live source that has
	// too few so far returns ErrNotYet after a short wait.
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

// Session tells a Sink or an Attached stage which run it serves.
type Session struct {
	Run string // safe in a file name
	// Resume means that an earlier process of this run has begun the output.
	Resume bool
	// Rate and Frequency are zero if unknown.
	Rate, Frequency float64
	Config          string // the link's, as one line of YAML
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
