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
func ChunkDelay(delay, chunks int) int { return delay / max(chunks, 1) }

// Chunked returns a code of so many chunks, for feedback delay rounds late.
// Each chunk is a block of the inner code, and their rounds take turns.
// The inner code must be designed for at least the ChunkDelay.
func Chunked(inner Code, chunks, delay int) (Code, error) {
	s := inner.Shape()
	if chunks < 1 || delay < 0 || s.Delay < ChunkDelay(delay, chunks) {
		return nil, fmt.Errorf("feedback: %d chunks of a code for delay %d cannot take a delay of %d",
			chunks, s.Delay, delay)
	}
	if chunks == 1 {
		return inner, nil
	}
	return newChunked(inner, chunks), nil
}

// Chunks returns how many independent chunks a block of a code has. That is 1 unless
// Chunked made the code.
func Chunks(code Code) int {
	if c, ok := code.(*chunked); ok {
		return c.chunks
	}
	return 1
}

func newChunked(inner Code, chunks int) *chunked {
	s := inner.Shape()
	shape := Shape{
		Bits:   chunks * s.Bits,
		Rounds: chunks * s.Rounds,
		Delay:  chunks*(s.Delay+1) - 1, // so that the feedback which is due belongs to the chunk whose turn it is
	}
	return &chunked{inner: inner, chunks: chunks, shape: shape}
}

func (c *chunked) Shape() Shape { return c.shape }

// shuffle is scratch space for moving bits between whole messages and chunks.
type shuffle struct {
	chunks, bits int      // bits is for one chunk
	whole        []uint32 // the messages of all blocks, one bit in each entry
	part         []uint32 // the same for one chunk of each block
	message      []byte   // part, packed
}

func (c *chunked) newShuffle(blocks int) *shuffle {
	bits := c.inner.Shape().Bits
	return &shuffle{
		chunks:  c.chunks,
		bits:    bits,
		whole:   make([]uint32, blocks*c.shape.Bits),
		part:    make([]uint32, blocks*bits),
		message: make([]byte, packed.Size(blocks*bits)),
	}
}

// extract packs one chunk of each whole message into s.message.
func (s *shuffle) extract(chunk int) {
	from := chunk * s.bits
	for to := 0; to < len(s.part); to += s.bits {
		for b := range s.bits {
			s.part[to+b] = s.whole[from+b]
		}
		from += s.chunks * s.bits
	}
	packed.Pack(s.message, s.part, 1)
}

// insert is the inverse of extract.
func (s *shuffle) insert(chunk int) {
	packed.Unpack(s.part, s.message, 1)
	to := chunk * s.bits
	for from := 0; from < len(s.part); from += s.bits {
		for b := range s.bits {
			s.whole[to+b] = s.part[from+b]
		}
		to += s.chunks * s.bits
	}
}

type chunkedEncoder struct {
	*shuffle
	inner []Encoder // one for each chunk
}

func (c *chunked) NewEncoders(groups, blocks int) []Encoder {
	inner := c.inner.NewEncoders(groups*c.chunks, blocks)
	shared := c.newShuffle(blocks)
	encoders := make([]Encoder, groups)
	for g := range encoders {
		encoders[g] = &chunkedEncoder{shuffle: shared, inner: inner[g*c.chunks : (g+1)*c.chunks]}
	}
	return encoders
}

func (e *chunkedEncoder) Start(message []byte) {
	packed.Unpack(e.whole, message, 1)
	for chunk, inner := range e.inner {
		e.extract(chunk)
		inner.Start(e.message)
	}
}

func (e *chunkedEncoder) Encode(dst []float32, round int, heard []float32) {
	e.inner[round%e.chunks].Encode(dst, round/e.chunks, heard)
}

// Tune implements Tunable.
func (e *chunkedEncoder) Tune(noise float64) { tuneAll(e.inner, noise) }

// tuneAll tunes those of the encoders or decoders that are Tunable.
func tuneAll[T any](sides []T, noise float64) {
	for _, side := range sides {
		if tunable, ok := any(side).(Tunable); ok {
			tunable.Tune(noise)
		}
	}
}

type chunkedDecoder struct {
	*shuffle
	inner []Decoder // one for each chunk
}

func (c *chunked) NewDecoders(groups, blocks int) []Decoder {
	inner := c.inner.NewDecoders(groups*c.chunks, blocks)
	shared := c.newShuffle(blocks)
	decoders := make([]Decoder, groups)
	for g := range decoders {
		decoders[g] = &chunkedDecoder{shuffle: shared, inner: inner[g*c.chunks : (g+1)*c.chunks]}
	}
	return decoders
}

func (d *chunkedDecoder) Receive(symbols []float32, round int) {
	d.inner[round%d.chunks].Receive(symbols, round/d.chunks)
}

// Tune implements Tunable.
func (d *chunkedDecoder) Tune(noise float64) { tuneAll(d.inner, noise) }

func (d *chunkedDecoder) Decode(message []byte) {
	for chunk, inner := range d.inner {
		inner.Decode(d.message)
		d.insert(chunk)
	}
	packed.Pack(message, d.whole, 1)
}
