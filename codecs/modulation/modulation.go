// Package modulation is Gray-mapped PSK, PAM and square QAM, with hard and
// soft decisions and their error rates in closed form.
package modulation

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/internal/packed"
)

var bitsOf = map[string]int{"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}

// Names lists the modulations that New knows.
func Names() []string { return []string{"bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"} }

// Modulation is a codecs.Soft whose block is one symbol. BPSK is +1 and -1 on
// I. In QAM the first half of a symbol's bits choose I, and the rest Q.
type Modulation struct {
	bits   int
	points []complex64
	axis   *PAM // nil for 8PSK
	words  [1024]uint32
	fit    [8]float64
}

// New returns the modulation of this name.
func New(name string) (*Modulation, error) {
	bits, ok := bitsOf[name]
	if !ok {
		return nil, fmt.Errorf("modulation: %q is not one of %v", name, Names())
	}
	m := &Modulation{bits: bits, points: make([]complex64, 1<<bits)}
	switch bits {
	case 1:
		m.axis, m.points = NewPAM(1, 1), []complex64{1, -1}
	case 3:
		for i := range m.points {
			m.points[i^i>>1] = complex64(cmplx.Rect(1, float64(2*i+1)*math.Pi/8))
		}
	default:
		m.axis = NewPAM(bits/2, 0.5)
		for word := range m.points {
			m.points[word] = complex(m.axis.Levels[word>>(bits/2)], m.axis.Levels[word%len(m.axis.Levels)])
		}
	}
	return m, nil
}

// Points returns the symbol of each word.
func (m *Modulation) Points() []complex64 { return slices.Clone(m.points) }

// Shape implements codecs.Code.
func (m *Modulation) Shape() codecs.Shape { return codecs.Shape{Bits: m.bits, Blocks: 1, Samples: 1} }

// Encode implements codecs.Code.
func (m *Modulation) Encode(dst []complex64, message []byte) {
	for at := 0; at < len(dst); at += len(m.words) {
		words := m.words[:min(len(m.words), len(dst)-at)]
		packed.Unpack(words, message[at*m.bits/8:], m.bits)
		for i, word := range words {
			dst[at+i] = m.points[word]
		}
	}
}

// Decode implements codecs.Code.
func (m *Modulation) Decode(message []byte, received []complex64) {
	for at := 0; at < len(received); at += len(m.words) {
		words := m.words[:min(len(m.words), len(received)-at)]
		m.nearest(words, received[at:at+len(words)])
		packed.Pack(message[at*m.bits/8:], words, m.bits)
	}
}

func negative(v float32) uint32 { return math.Float32bits(v) >> 31 }

func (m *Modulation) nearest(words []uint32, received []complex64) {
	switch m.bits {
	case 1:
		for i, y := range received {
			words[i] = negative(real(y))
		}
	case 2:
		for i, y := range received {
			words[i] = negative(real(y))<<1 | negative(imag(y))
		}
	case 3:
		for i, y := range received {
			words[i] = negative(imag(y))<<2 | negative(real(y))<<1 | negative(real(y)*real(y)-imag(y)*imag(y))
		}
	default:
		for i, y := range received {
			words[i] = m.axis.Nearest(real(y))<<(m.bits/2) | m.axis.Nearest(imag(y))
		}
	}
}

// Soft implements codecs.Soft with exact likelihoods, not the max-log estimate.
func (m *Modulation) Soft(llr []float32, received []complex64, noise float64) {
	for i, y := range received {
		out := llr[i*m.bits : (i+1)*m.bits]
		switch m.bits {
		case 1:
			PAMRatios(out, m.axis, real(y), noise/2)
		case 3:
			for word, p := range m.points {
				m.fit[word] = 2 * float64(real(y)*real(p)+imag(y)*imag(p)) / noise
			}
			ratios(out, m.fit[:8])
		default:
			PAMRatios(out[:m.bits/2], m.axis, real(y), noise/2)
			PAMRatios(out[m.bits/2:], m.axis, imag(y), noise/2)
		}
	}
}

// PAMRatios writes ln(P(0)/P(1)) for each bit of a level, of up to 8 bits, that
// was received in Gaussian noise of this variance.
func PAMRatios(llr []float32, p *PAM, y float32, variance float64) {
	var few [16]float64
	fit := few[:0]
	if len(p.Levels) > len(few) {
		var many [256]float64
		fit = many[:0]
	}
	for _, level := range p.Levels {
		fit = append(fit, float64(level)*(float64(y)-float64(level)/2)/variance)
	}
	ratios(llr, fit)
}

// ratios turns the log-likelihood of each word into a ratio for each bit.
func ratios(llr []float32, fit []float64) {
	for b := range llr {
		shift := len(llr) - 1 - b
		best, sum := [2]float64{math.Inf(-1), math.Inf(-1)}, [2]float64{}
		for word, f := range fit {
			best[word>>shift&1] = max(best[word>>shift&1], f)
		}
		for word, f := range fit {
			sum[word>>shift&1] += math.Exp(f - best[word>>shift&1])
		}
		llr[b] = float32(best[0] - best[1] + math.Log(sum[0]/sum[1]))
	}
}

// ErrorRates returns the exact symbol and bit error rates in Gaussian noise,
// where snr is the linear Es/N0.
func (m *Modulation) ErrorRates(snr float64) (symbol, bit float64) {
	switch m.bits {
	case 1:
		return PAMErrorRates(1, 2*snr)
	case 3:
		// Landing 1, 2, 3 and 4 sectors away costs 1, 2, 2 and 2 bits on average.
		symbol = phaseErrorBeyond(math.Pi/8, snr)
		return symbol, (symbol + phaseErrorBeyond(3*math.Pi/8, snr)) / 3
	}
	axis, bit := PAMErrorRates(m.bits/2, snr)
	return axis * (2 - axis), bit
}

// phaseErrorBeyond is Craig's integral for the chance that noise turns a
// symbol by more than angle, either way.
func phaseErrorBeyond(angle, snr float64) float64 {
	return quad.Fixed(func(t float64) float64 {
		return math.Exp(-snr * math.Pow(math.Sin(angle)/math.Sin(t), 2))
	}, 0, math.Pi-angle, 200, nil, 0) / math.Pi
}
