package stages

import "github.com/iqloop/iqloop/stages/param"

// Sink is where RX puts its samples, or a code its messages.
type Sink struct {
	// Open is nil if the samples are dropped.
	Open func(Session) (Writer, error)
	// Files are those it writes. A code writes its messages to the first.
	Files []Output
	// Radio is nil unless it is a SoapySDR radio.
	Radio *Radio
	// Array means that it takes as many antennas as Env.Antennas says. With more than
	// one, its Writer is an ArrayWriter.
	Array bool
	// Addresses are those at which it listens.
	Addresses []string
}

// Output is a file to write.
type Output struct {
	Path      string
	Overwrite bool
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
