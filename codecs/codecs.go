// Package codecs defines open-loop codes. Each family has a package below it.
//
// A message is packed bits, most significant first, block after block.
package codecs

// Shape is the smallest whole piece of a code's stream. A complex code has one
// block in it; a real-valued code has two, one on I and one on Q.
type Shape struct {
	Bits    int // message bits in a block
	Blocks  int
	Samples int
}

// BitsPerSample is the code's rate.
func (s Shape) BitsPerSample() float64 { return float64(s.Bits*s.Blocks) / float64(s.Samples) }

// Code turns messages into samples of unit mean power and back. The samples
// are always a whole number of Shapes. A Code owns scratch space, so each
// goroutine needs its own.
type Code interface {
	Shape() Shape
	Encode(dst []complex64, message []byte)
	Decode(message []byte, received []complex64)
}

// Soft is a Code that can also say how sure it is.
type Soft interface {
	Code
	// Soft writes ln(P(0)/P(1)) for each message bit, given Gaussian noise of
	// this power.
	Soft(llr []float32, received []complex64, noise float64)
}

// Adaptive is a Code that may estimate the noise as it decodes.
type Adaptive interface {
	Code
	// Estimates returns the present estimate, or false if it makes none.
	Estimates() (Mixture, bool)
}
