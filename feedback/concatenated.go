package feedback

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/internal/packed"
)

// maxSoftBits limits the inner code, whose every level is weighed for each bit.
const maxSoftBits = 8

type concatenated struct {
	*chunked
	linear   *Linear
	outer    func() codecs.Binary
	k, n     int
	variance float64 // of the inner code's estimate
}

// Concatenated wraps an outer code round a linear one. An outer word, padded
// with zeros, goes as chunks of the inner code, whose estimates give the outer
// decoder soft bits. c is the channel as the inner code sees it.
func Concatenated(inner *Linear, outer func() codecs.Binary, c Channel) (Code, error) {
	s := inner.shape
	if s.Bits > maxSoftBits {
		return nil, fmt.Errorf("under an outer code, k is at most %d", maxSoftBits)
	}
	k, n := outer().Sizes()
	chunks := (n + s.Bits - 1) / s.Bits
	whole := &chunked{inner, chunks, Shape{Bits: chunks * s.Bits, Rounds: chunks * s.Rounds, Delay: chunks*(s.Delay+1) - 1}}
	return &concatenated{whole, inner, outer, k, n, 1 / inner.SNR(c)}, nil
}

func (c *concatenated) Shape() Shape {
	return Shape{Bits: c.k, Rounds: c.shape.Rounds, Delay: c.shape.Delay}
}

// outerWork is the scratch space that a goroutine's groups share.
type outerWork struct {
	*concatenated
	binary        codecs.Binary
	message, code []byte
	packed        []byte
	llr           []float32
}

func (c *concatenated) newWork(blocks int) *outerWork {
	return &outerWork{concatenated: c, binary: c.outer(), message: make([]byte, blocks*c.k)}
}

type outerEncoder struct {
	Encoder
	*outerWork
}

func (c *concatenated) NewEncoders(groups, blocks int) []Encoder {
	encoders, w := c.chunked.NewEncoders(groups, blocks), c.newWork(blocks)
	w.code, w.packed = make([]byte, blocks*c.shape.Bits), make([]byte, packed.Size(blocks*c.shape.Bits))
	for g, inner := range encoders {
		encoders[g] = outerEncoder{inner, w}
	}
	return encoders
}

func (e outerEncoder) Start(message []byte) {
	packed.Spread(e.message, message)
	for b := range len(e.message) / e.k {
		e.binary.EncodeBits(e.code[b*e.shape.Bits:][:e.n], e.message[b*e.k:][:e.k])
	}
	packed.Gather(e.packed, e.code)
	e.Encoder.Start(e.packed)
}

type outerDecoder struct {
	*chunkedDecoder
	*outerWork
}

func (c *concatenated) NewDecoders(groups, blocks int) []Decoder {
	decoders, w := c.chunked.NewDecoders(groups, blocks), c.newWork(blocks)
	w.llr = make([]float32, blocks*c.n)
	for g, inner := range decoders {
		decoders[g] = outerDecoder{inner.(*chunkedDecoder), w}
	}
	return decoders
}

func (d outerDecoder) Decode(message []byte) {
	var ratios [maxSoftBits]float32
	bits := d.linear.shape.Bits
	for chunk, inner := range d.inner {
		for b, estimate := range inner.(*linearDecoder).estimate {
			modulation.PAMRatios(ratios[:bits], d.linear.pam, estimate, math.Max(d.variance, 1e-12))
			copy(d.llr[b*d.n+chunk*bits:(b+1)*d.n], ratios[:bits])
		}
	}
	d.binary.DecodeRatios(d.message, d.llr)
	packed.Gather(message, d.message)
}
