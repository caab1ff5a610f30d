// Package feedback holds closed-loop codes and the schedule that interleaves
// their rounds.
//
// In a closed-loop code the transmitter hears, through a feedback channel, what
// the receiver got, and spends its later symbols on correcting the noise. A
// message is first mapped to one PAM level. The designs are:
//
//   - [NewSchalkwijkKailath], for clean feedback: Schalkwijk and Kailath, "A coding
//     scheme for additive noise channels with feedback, I: No bandwidth
//     constraint", IEEE Trans. Inf. Theory 12(2), 1966.
//   - [NewChanceLove] and [Concatenated], for noisy feedback: Chance and Love,
//     "Concatenated coding for the AWGN channel with noisy feedback", IEEE Trans.
//     Inf. Theory 57(10), 2011.
//   - [NewModuloSK], whose receiver computes what it feeds back: Ben-Yishai and
//     Shayevitz, "Interactive schemes for the AWGN channel with noisy feedback",
//     IEEE Trans. Inf. Theory 63(4), 2017.
//
// A block sends one real symbol a round. Encoders and decoders work on a group
// of blocks at once: every slice of symbols has one value for each block.
// Symbols have unit mean power, and a message is packed bits, most significant
// first, block after block. The size of a group is fixed when its encoder and
// decoder are made, and a slice that is too short for it causes a panic.
package feedback

// Code is a design, which goroutines may share.
type Code interface {
	Shape() Shape
	// NewEncoders returns an encoder for each of so many groups of so many
	// blocks. They may share scratch space, so all of them belong to one goroutine.
	NewEncoders(groups, blocks int) []Encoder
	// NewDecoders is NewEncoders for the receiver.
	NewDecoders(groups, blocks int) []Decoder
}

// Shape gives the sizes of a code.
type Shape struct {
	Bits   int // message bits in a block
	Rounds int // real symbols that a block sends
	// Delay is how many rounds late feedback comes: round r may use the
	// feedback of round r-1-Delay.
	Delay int
}

// Encoder is the transmitter's side of a group of blocks.
type Encoder interface {
	// Start begins new blocks.
	Start(message []byte)
	// Encode writes the symbols of a round; rounds come in order. heard is the
	// feedback of round-1-Delay, or nil if there is none yet or it is late.
	Encode(dst []float32, round int, heard []float32)
}

// Decoder is the receiver's side of a group of blocks.
type Decoder interface {
	// Receive takes the symbols of a round, and replaces them with what it
	// feeds back. Rounds come in order, and round 0 begins new blocks.
	Receive(symbols []float32, round int)
	// Decode writes the message, after the last round.
	Decode(message []byte)
}

// Tunable is an Encoder or a Decoder that can be told the forward noise.
type Tunable interface {
	// Tune gives the noise variance for the blocks that begin from now on.
	Tune(noise float64)
}

// Channel is what a code is designed for.
type Channel struct {
	Noise         float64 // forward noise variance, the inverse of the SNR
	FeedbackNoise float64 // variance added to what is fed back
	Delay         int     // as in Shape
}

// each returns n objects made by build.
func each[T any](n int, build func() T) []T {
	all := make([]T, n)
	for i := range all {
		all[i] = build()
	}
	return all
}
