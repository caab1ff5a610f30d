package code

import (
	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/stages"
)

// Code is a code as the config states it, before it is fitted to the channel.
//
// A code is built in two steps because the two depend on each other. A stage
// that is given Eb/N0 needs the code's rate to know its noise, and the code may
// need that noise to build its encoder and decoder. So a Code states its rate
// at once, and Design is called when the chains are known.
//
// Most codes set only BitsPerSample and Design.
type Code struct {
	// BitsPerSample is the rate, in message bits for each complex sample. A sample
	// carries two real symbols, so k bits in n real symbols make 2k/n.
	BitsPerSample float64
	// Loop tells that the code uses feedback. Its Design must then set Loop.
	Loop bool
	// Design fits the code to the chains. Every process of a link calls it, and
	// all must get the same code. An error refuses the config.
	Design func(Conditions) (Design, error)

	// Signal is set in place of Design by a code that carries a real signal.
	Signal *SignalCode
	// Binary returns a new encoder and decoder of bits, for one goroutine. It is
	// set by a code that can also be the outer code of another.
	Binary func() codecs.Binary

	// Training is for built-in codes only. Leave it nil.
	Training *Training
}

// Training is how `iqloop train` learns a built-in code. It is made of internal
// types, so other modules cannot use it, and it may change in any release.
type Training struct {
	// Rounds is the number of rounds in a block, or zero without feedback.
	Rounds int
	// Task returns what there is to learn on a link.
	Task func(training.Context) (training.Task, error)
}

// Conditions are what the config's chains do to a code's samples. Noise powers
// are relative to a signal of unit power, so an SNR is 1 / Noise.
type Conditions struct {
	// Forward is the effect of the tx, channel and rx chains together, and
	// Feedback is that of the feedback chain.
	Forward, Feedback stages.Effect
	// Rayleigh, unless zero, tells that each symbol meets so many independent flat
	// Rayleigh gains, which the receiver knows and combines. Forward is Exact but for that.
	Rayleigh int
}

// Design is a code ready to run. Exactly one of Block and Loop is set, and the
// other fields may be left zero.
type Design struct {
	// Block returns a code without feedback. It is called for each goroutine, so
	// the codes that it returns must share no scratch space.
	Block func() codecs.Code
	// Loop is a code with feedback.
	Loop feedback.Code

	// ActiveFeedback tells that the decoder of a Loop computes what it sends back,
	// and should keep that to unit power.
	ActiveFeedback bool
	// Adapts, unless nil, asks the link to give the forward noise to each encoder and
	// decoder of a Loop that is feedback.Tunable, through all live changes. It
	// returns a warning if the code was not made for that noise, and otherwise nothing.
	Adapts func(noise float64) string
	// SlowDecoder asks RX to decode a Loop between frames, so that the feedback
	// never waits for the decoder.
	SlowDecoder bool
	// Stateful tells that what the decoder decides depends on earlier blocks, so
	// that a simulation cannot deal the blocks out to several cores.
	Stateful bool
	// Frame is the number of samples in a frame that suits the code. It is used if
	// the config gives none, and zero leaves the choice to the link.
	Frame int
	// Theory is shown beside the measured error rates. It is nil where no closed
	// form applies.
	Theory *Theory
	// SoftNoise, unless zero, gives the sink log-likelihood ratios in place of bits.
	// It is the noise power that they are computed for.
	SoftNoise float64
	// Fingerprint identifies whatever the code read from a file. The processes of
	// a link compare it, to be sure that they all read the same.
	Fingerprint string
}

// Theory holds the error rates that mathematics predicts.
type Theory struct {
	BLER float64 // the block error rate
	BER  float64 // the bit error rate, or zero if it is unknown
	Kind string  // how far the rates hold: one of the constants below
}

// The values of Theory.Kind, as the report shows them.
const (
	// TheoryExact marks a closed form for just these conditions.
	TheoryExact = "exact"
	// TheoryApproximate marks a closed form for conditions close to these.
	TheoryApproximate = "approximate"
	// TheoryBound marks rates that the true ones do not exceed.
	TheoryBound = "bound"
	// TheoryIdeal marks rates that a perfect modem would reach. The link sets it
	// when the config has a modem, so a code need not.
	TheoryIdeal = "ideal"
)

// realRate returns the BitsPerSample of k bits in n real symbols.
func realRate(k, n int) float64 { return 2 * float64(k) / float64(n) }
