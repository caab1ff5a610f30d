package stages

import (
	"time"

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
	// Real means that its samples are a real signal, in I, as those of a mono sound are.
	Real bool
	// Antennas is how many it has; zero stands for one. With more, its Reader is an ArrayReader.
	Antennas int
	// Live means that it brings its own pace, as a radio does.
	Live bool
	// Clocked means that a Live source follows a real clock, and cannot be made to wait.
	Clocked bool
	// Addresses are those at which no other source can read as well.
	Addresses []string
	// Finite means that it ends by itself.
	Finite bool
	// Rate and Frequency are what a recording says of itself, or zero.
	Rate, Frequency float64

	// notes reads the annotations of a recording. It is nil for any other source.
	notes func() (*recording.Notes, error)
	// Radio is nil unless it is a SoapySDR radio.
	Radio *Radio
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

// Poller is the Reader of a live source that lets its caller choose how long to
// wait. The receive stage takes all that a Poller has, and so follows the device's
// own clock. It asks any other Reader only for as many samples as have gone by.
type Poller interface {
	Reader
	// Poll is Read for the next samples. If there are none, it waits at most limit.
	Poll(x []complex64, limit time.Duration) (int, error)
}

var externalDef = Def[Source]{
	Name: "external",
	Help: "Another program takes the place of TX and publishes frames itself.",
	Params: []param.Param{
		{
			Name: "antennas", Kind: param.Integer, Min: 1, Max: MaxAntennas,
			Help: "How many its frames have; 1 if absent",
		},
	},
	New: func(v param.Values, _ Env) (Source, error) {
		return Source{Finite: true, Antennas: v.Int("antennas")}, nil
	},
}

// endless completes a Reader that has no end and holds nothing.
type endless struct{}

func (endless) Length() (int64, bool) { return 0, false }

func (endless) Close() error { return nil }
