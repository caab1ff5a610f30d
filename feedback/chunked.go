package feedback

import (
	"fmt"

	"github.com/iqloop/iqloop/internal/packed"
)

// chunked sends a long message as several blocks of a shorter code, whose
// rounds take turns: round r of chunk c is round r*chunks + c.
type chunked struct {
	inner  Code
	chunks int
	shape  Shape
}

// ChunkDelay returns the delay that each of so many chunks sees when feedback
// is delay rounds late. Taking turns hides a delay of up to chunks - 1.
func ChunkDelay(delay, chunks int) int { return delay / chunks }

// Chunked returns a code of so many chunks, for feedback delay rounds late.
// The inner code must be designed for at least the ChunkDelay.
func Chunked(inner Code, chunks, delay int) (Code, error) {
	s := inner.Shape()
	if chunks < 1 || delay < 0 || s.Delay < ChunkDelay(delay, chunks) {
		return nil, fmt.Errorf("feedback: %d chunks of a code for delay %d cannot take a delay of %d", chunks, s.Delay, delay)
	}
	if chunks == 1 {
		return inner, nil
	}
	return &chunked{inner, chunks, Shape{Bits: chunks * s.Bits, Rounds: chunks * s.Rounds, Delay: chunks*(s.Delay+1) - 1}}, nil
}

func (c *chunked) Shape() Shape { return c.shape }

// shuffle is scratch space for moving bits between whole messages and chunks.
type shuffle struct {
	chunks, bits int
	whole, part  []uint32 // one bit in each
	message      []byte
}

func (c *chunked) newShuffle(blocks int) *shuffle {
	bits := c.inner.Shape().Bits
	return &shuffle{c.chunks, bits, make([]uint32, blocks*c.shape.Bits), make([]uint32, blocks*bits), make([]byte, packed.Size(blocks*bits))}
}

// pairs calls move with the bits of one chunk of each block, in both orders.
func (s *shuffle) pairs(chunk int, move func(whole, part *uint32)) {
	for part, whole := 0, chunk*s.bits; part < len(s.part); part, whole = part+s.bits, whole+s.chunks*s.bits {
		for b := range s.bits {
			move(&s.whole[whole+b], &s.part[part+b])
		}
	}
}

type chunkedEncoder struct {
	*shuffle
	inner []Encoder
}

func (c *chunked) NewEncoders(groups, blocks int) []Encoder {
	inner, s := c.inner.NewEncoders(groups*c.chunks, blocks), c.newShuffle(blocks)
	encoders := make([]Encoder, groups)
	for g := range encoders {
		encoders[g] = &chunkedEncoder{s, inner[g*c.chunks : (g+1)*c.chunks]}
	}
	return encoders
}

func (e *chunkedEncoder) Start(message []byte) {
	packed.Unpack(e.whole, message, 1)
	for chunk, inner := range e.inner {
		e.pairs(chunk, func(whole, part *uint32) { *part = *whole })
		packed.Pack(e.message, e.part, 1)
		inner.Start(e.message)
	}
}

func (e *chunkedEncoder) Encode(dst []float32, round int, heard []float32) {
	e.inner[round%e.chunks].Encode(dst, round/e.chunks, heard)
}

type chunkedDecoder struct {
	*shuffle
	inner []Decoder
}

func (c *chunked) NewDecoders(groups, blocks int) []Decoder {
	inner, s := c.inner.NewDecoders(groups*c.chunks, blocks), c.newShuffle(blocks)
	decoders := make([]Decoder, groups)
	for g := range decoders {
		decoders[g] = &chunkedDecoder{s, inner[g*c.chunks : (g+1)*c.chunks]}
	}
	return decoders
}

func (d *chunkedDecoder) Receive(symbols []float32, round int) {
	d.inner[round%d.chunks].Receive(symbols, round/d.chunks)
}

func (d *chunkedDecoder) Decode(message []byte) {
	for chunk, inner := range d.inner {
		inner.Decode(d.message)
		packed.Unpack(d.part, d.message, 1)
		d.pairs(chunk, func(whole, part *uint32) { *whole = *part })
	}
	packed.Pack(message, d.whole, 1)
}
