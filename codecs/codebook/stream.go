package codebook

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/packed"
)

// Code returns the book as a stream of samples, received by the decider. Like
// the decider, it is for one goroutine.
func (b *Book) Code(d Decider) codecs.Code {
	s := &stream{Book: b, Decider: d, y: layers.NewMatrix(b.N)}
	if decider, ok := d.(SampleDecider); ok && decider.ReadsSamples() && b.Repeat > 0 {
		s.eachSample = true
		s.y = layers.NewMatrix(b.N * b.Repeat)
	}
	if decider, ok := d.(*matched); ok && decider.estimator == nil {
		return matchedStream{stream: s, decider: decider}
	}
	if _, ok := d.(*nearest); ok && b.isBinary() {
		return binaryStream{s}
	}
	return s
}

// isBinary tells whether every symbol of the book is +1 or -1.
func (b *Book) isBinary() bool {
	return !slices.ContainsFunc(b.Words, func(v float32) bool { return v != 1 && v != -1 })
}

// matchedStream is the codecs.NoiseAware stream of a decider that is told the noise.
type matchedStream struct {
	*stream
	decider *matched
}

func (s matchedStream) SetNoise(noise codecs.Mixture) { s.decider.noise = noise }

// binaryStream is the codecs.Weighing stream of a binary book's nearest word.
type binaryStream struct{ *stream }

func (s binaryStream) DecodeWeighted(message []byte, received []complex64, weights []float32) {
	codecs.Weigh(received, weights)
	s.Decode(message, received)
}

// stream works on a tile at a time, which is a run of up to Lanes blocks.
type stream struct {
	*Book
	Decider
	y        layers.Matrix // a tile's received symbols, a column for each block
	messages [Lanes]uint32 // a tile's messages

	eachSample bool // the decider reads a word's repeats apart
}

func (s *stream) Shape() codecs.Shape {
	if s.Repeat > 0 {
		return codecs.Shape{Bits: s.K, Blocks: 1, Samples: s.Repeat}
	}
	if s.InPhase {
		return codecs.Shape{Bits: s.K, Blocks: 1, Samples: s.N}
	}
	return codecs.Shape{Bits: s.K, Blocks: 2, Samples: s.N}
}

// tiles calls visit with each tile: its samples, the message from its first bit
// on, and how many blocks it has.
func (s *stream) tiles(x []complex64, message []byte, visit func(x []complex64, message []byte, count int)) {
	shape := s.Shape()
	tileSamples := Lanes / shape.Blocks * shape.Samples
	tileBytes := Lanes / 8 * s.K
	for len(x) > 0 {
		tile := x[:min(tileSamples, len(x))]
		visit(tile, message, len(tile)/shape.Samples*shape.Blocks)
		x = x[len(tile):]
		message = message[min(tileBytes, len(message)):]
	}
}

func (s *stream) Encode(dst []complex64, message []byte) {
	s.tiles(dst, message, func(x []complex64, message []byte, count int) {
		messages := s.messages[:count]
		packed.Unpack(messages, message, s.K)
		switch {
		case s.Repeat > 0:
			s.writeRepeated(x, messages)
		case s.InPhase:
			s.writeInPhase(x, messages)
		default:
			s.writePairs(x, messages)
		}
	})
	if !s.InPhase { // I and Q share the power
		dsp.Scale(dsp.Components(dst), dsp.Components(dst), 1/math.Sqrt2)
	}
}

// writeInPhase writes one word after another on I.
func (s *stream) writeInPhase(x []complex64, messages []uint32) {
	for i, m := range messages {
		for j, symbol := range s.Word(int(m)) {
			x[i*s.N+j] = complex(symbol, 0)
		}
	}
}

// writeRepeated writes each word as one complex symbol, Repeat times.
func (s *stream) writeRepeated(x []complex64, messages []uint32) {
	for i, m := range messages {
		symbol := complex(s.Words[2*m], s.Words[2*m+1])
		for r := range s.Repeat {
			x[i*s.Repeat+r] = symbol
		}
	}
}

// writePairs writes one word on I and the next on Q.
func (s *stream) writePairs(x []complex64, messages []uint32) {
	n := s.N
	for i := 0; i < len(messages); i += 2 {
		// Equal lengths spare the inner loop its bounds checks.
		onI := s.Word(int(messages[i]))[:n]
		onQ := s.Word(int(messages[i+1]))[:n]
		out := x[i/2*n:][:n]
		for j := range onI {
			out[j] = complex(onI[j], onQ[j])
		}
	}
}

func (s *stream) Decode(message []byte, received []complex64) {
	s.tiles(received, message, func(x []complex64, message []byte, count int) {
		gain := float32(math.Sqrt2)
		switch {
		case s.eachSample:
			s.readSamples(x, count)
		case s.Repeat > 0:
			s.readRepeated(x, count)
			gain /= float32(s.Repeat)
		case s.InPhase:
			s.readInPhase(x, count)
			gain = 1
		default:
			s.readPairs(x, count)
		}
		dsp.Scale(s.y, s.y, gain)

		decided := s.Decide(s.y, count)
		packed.Pack(message, decided[:count], s.K)
		clear(s.y)
	})
}

// readSamples puts I and Q of each of a block's samples in its column.
func (s *stream) readSamples(x []complex64, count int) {
	for i := range count {
		for row, v := range dsp.Components(x[i*s.Repeat : (i+1)*s.Repeat]) {
			s.y[row*Lanes+i] = v
		}
	}
}

// readRepeated puts the sum of each block's samples in its column.
func (s *stream) readRepeated(x []complex64, count int) {
	for i := range count {
		var sum complex64
		for _, v := range x[i*s.Repeat : (i+1)*s.Repeat] {
			sum += v
		}
		s.y[i] = real(sum)
		s.y[Lanes+i] = imag(sum)
	}
}

// readInPhase puts each word's I in its column.
func (s *stream) readInPhase(x []complex64, count int) {
	for i := range count {
		for j, v := range x[i*s.N:][:s.N] {
			s.y[j*Lanes+i] = real(v)
		}
	}
}

// readPairs puts the word on I in one column, and the word on Q in the next.
func (s *stream) readPairs(x []complex64, count int) {
	for i := 0; i < count; i += 2 {
		for j, v := range x[i/2*s.N:][:s.N] {
			s.y[j*Lanes+i] = real(v)
			s.y[j*Lanes+i+1] = imag(v)
		}
	}
}

// estimating is a Decider that may estimate the noise.
type estimating interface {
	estimates() (codecs.Mixture, bool)
}

// Estimates implements codecs.Adaptive.
func (s *stream) Estimates() (codecs.Mixture, bool) {
	if d, ok := s.Decider.(estimating); ok {
		return d.estimates()
	}
	return codecs.Mixture{}, false
}
