// Package stagetest checks that a stage, source, sink or code keeps the rules on
// which iqloop relies. Every built-in type passes the same checks.
//
// As in testing/fstest, each function returns an error that lists all that is wrong:
//
//	if err := stagetest.TestStage(def, stagetest.Case{Params: "{limit: 2}"}); err != nil {
//		t.Fatal(err)
//	}
//
// The checks cannot know what a type is meant to compute, so they do not replace a
// test against a known answer. They count the allocations of the whole process, so
// do not run them in parallel with other tests.
package stagetest

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Case is one setting in which a type is tested.
//
// In Params, Refused, Feed and Collect, $DIR stands for an empty temporary folder
// and $ADDRESS for a free port on loopback. Both are new each time that the type is
// built. The type is really opened, so name no other file, address or device.
type Case struct {
	// Params holds the parameters as in a config, such as "{snr_db: 3}". It may be empty.
	Params string
	// Refused lists other settings, each of which must be refused with an error.
	Refused []string

	// Feed is a sink, such as "{type: file, path: $DIR/in.cf32}", through which the
	// test supplies a signal to a source or an Attached stage.
	Feed string
	// Collect is a source, such as "{type: zmq, address: $ADDRESS}", through which the
	// test reads back what it gave to a sink or an Attached stage. Without one, the
	// test sees only the bytes of the files that the type declares.
	Collect string
	// Tolerance is how far a sample may be off after Feed or Collect, as when a
	// format rounds it. Zero asks for the very same samples.
	Tolerance float64
	// Patience is how long to wait for a device. Zero means ten seconds.
	Patience time.Duration
	// Unopened leaves out every check that would open a source, a sink or an
	// Attached stage. It is for hardware that has no stand-in.
	Unopened bool

	// Rate is the sample rate. Zero means a million samples a second.
	Rate float64
	// Chain is the chain that a stage is in. Empty means channel.
	Chain string
	// BitsPerSample is the rate of the link's code, for a stage that needs one.
	BitsPerSample float64
	// After is an earlier stage, such as {type: fading}, for a stage that looks in Env.Upstream.
	After string
	// Antennas is how many go into a Mixer. Zero means one. With more, the test calls
	// Mix, and its rules for cuts, tails, gaps and allocations cover every antenna.
	Antennas int
	// Source is the link's source, such as {type: symbols}, for a stage that looks in Env.Source.
	Source string
	// Oversampling is how many samples stand for one of the source's. Zero means 1.
	Oversampling float64

	// Noise is the noise power that a code is designed for. Zero means 1, an SNR of 0 dB.
	Noise float64
	// FeedbackNoise is the same for the feedback. Zero means none.
	FeedbackNoise float64
}

func (c Case) withDefaults() Case {
	c.Params = cmp.Or(c.Params, "{}")
	c.Patience = cmp.Or(c.Patience, 10*time.Second)
	c.Rate = cmp.Or(c.Rate, 1e6)
	c.Chain = cmp.Or(c.Chain, "channel")
	c.Noise = cmp.Or(c.Noise, 1)
	c.Antennas = cmp.Or(c.Antennas, 1)
	return c
}

// The rules. An error from this package wraps those that were broken, for errors.Is.
var (
	ErrDeclaration = errors.New("the declaration must be one that can be registered")
	ErrRun         = errors.New("it must build and run with the case's parameters")
	ErrRefusal     = errors.New("bad parameters must be refused")
	ErrBounds      = errors.New("a parameter at its limit must be refused or give finite samples")
	ErrCut         = errors.New("any cut of the stream must give the same output")
	ErrTail        = errors.New("the end of the stream must flush all that is held back")
	ErrGap         = errors.New("it must carry on after lost samples")
	ErrMemory      = errors.New("the memory must be as declared")
	ErrEffect      = errors.New("the effect must be as declared")
	ErrLive        = errors.New("a live change must work")
	ErrAllocation  = errors.New("nothing may be allocated for a frame")
	ErrDelivery    = errors.New("samples must reach it from its file or device, or the other way")
	ErrResume      = errors.New("it must carry on its output when opened with Resume")
	ErrFiles       = errors.New("a file must appear only when a run has ended well")
	ErrIndex       = errors.New("a source must be a function of the index")
	ErrLength      = errors.New("a source must end where it says")
	ErrDecode      = errors.New("a code must decode a clean channel")
	ErrPower       = errors.New("a code must send at about unit power")
	ErrRate        = errors.New("a code must have the rate that it states")
)

// rule is one of the errors above, with the function that looks for a breach of it.
type rule struct {
	broken error
	check  func() error
}

// verify checks every rule, and reports those that are broken.
func verify(name string, rules ...rule) error {
	var failures []error
	for _, r := range rules {
		if err := guarded(r.check); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w: %w", name, r.broken, err))
		}
	}
	return errors.Join(failures...)
}

// guarded turns a panic into an error, so that the other rules are still checked.
func guarded(check func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return check()
}
