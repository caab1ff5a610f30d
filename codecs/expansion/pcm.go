package expansion

import (
	"github.com/iqloop/iqloop/codecs/bch"
	"github.com/iqloop/iqloop/dsp"
)

// PCM sends quantised samples under BCH(127,64), with hard decoding. A block is
// 64 samples, which fill as many codewords as a sample has bits.
type PCM struct {
	Quantizer
	code *bch.Code
}

// NewPCM returns the code for a quantiser.
func NewPCM(q Quantizer) (*PCM, error) {
	code, err := bch.New(127, 64)
	return &PCM{q, code}, err
}

// Sizes is as for Code.
func (p *PCM) Sizes() (k, samples int) { return p.code.K, (p.code.N*p.Bits + 1) / 2 }

// NewEncoder is as for Code.
func (p *PCM) NewEncoder(s Statistics) dsp.WindowFunc {
	encoder, u, message, words := p.code.NewEncoder(), make([]float64, p.code.K), make([]byte, p.code.K*p.Bits), make([]byte, p.code.N*p.Bits)
	return func(dst, x []complex64, _ int64) {
		s.standardise(u, x)
		for i := range message {
			message[i] = byte(p.index(u[i/p.Bits]) >> (p.Bits - 1 - i%p.Bits) & 1)
		}
		encoder.EncodeBits(words, message)
		dst[len(dst)-1] = complex(0, bpsk[0]) // stays if the bits are odd in number
		for i, bit := range words {
			dsp.Components(dst)[i] = bpsk[bit]
		}
	}
}

// NewDecoder is as for Code.
func (p *PCM) NewDecoder(s Statistics, _ float64) dsp.WindowFunc {
	decoder, u, message := p.code.NewAlgebraic(), make([]float64, p.code.K), make([]byte, p.code.K*p.Bits)
	return func(dst, x []complex64, _ int64) {
		decoder.DecodeRatios(message, dsp.Components(x)[:p.code.N*p.Bits])
		for i := range u {
			index := 0
			for _, bit := range message[i*p.Bits:][:p.Bits] {
				index = index<<1 | int(bit)
			}
			u[i] = p.level(index)
		}
		s.restore(dst, u)
	}
}
