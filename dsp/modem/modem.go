// Package modem carries numbered slots of arbitrary symbols over a channel of
// unknown delay, gain, phase, frequency and clock.
//
// A packet is a guard, a preamble, the payload with pilots in it, the slot
// counter and another guard, shaped by a root raised cosine. Each packet can be
// found and read alone, so a gap costs only the packets that it touches.
package modem

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// Oversampling is the samples in a symbol.
	Oversampling = 2
	// MaxOffset is the largest carrier offset, as a share of the symbol rate.
	MaxOffset = 0.015

	rolloff   = 0.25
	pulseTaps = 32
	guard     = 16 // silent symbols at each end, which hold the pulse's tail
	word      = 64 // symbols in the preamble, and in the counter
	// A half of the counter is one of 128 biorthogonal words, on I or on Q.
	halfBits     = 7
	counterRange = 1 << (2 * halfBits)
)

// Format is the layout of a packet.
type Format struct {
	payload, spacing int
	symbols          int         // without the guards
	known            []int       // where the preamble, the pilots and the counter are
	values           []complex64 // of those; the counter's are its scrambling
}

// NewFormat returns the layout for so many payload symbols, with a pilot before
// every spacing of them.
func NewFormat(payload, spacing int) (*Format, error) {
	if spacing < 2 || spacing > 31 || payload < 4*spacing {
		return nil, fmt.Errorf("modem: %d symbols are too few for pilots every %d, which must be 2 to 31", payload, spacing)
	}
	pilots := (payload + spacing - 1) / spacing
	f := &Format{payload: payload, spacing: spacing, symbols: 2*word + pilots + payload}
	for i := range 2*word + pilots {
		switch {
		case i < word:
			f.known = append(f.known, i)
		case i < word+pilots:
			f.known = append(f.known, word+(i-word)*(spacing+1))
		default:
			f.known = append(f.known, payload+i)
		}
	}
	random := make([]byte, len(f.known))
	dsp.NewRandom(1, "modem").Bytes(random, 0)
	for _, b := range random {
		f.values = append(f.values, complex(sign(uint(b)), sign(uint(b>>1)))/math.Sqrt2)
	}
	return f, nil
}

func sign(bit uint) float32 { return float32(1 - 2*int(bit&1)) }

// Samples returns the length of a packet.
func (f *Format) Samples() int { return Oversampling * (f.symbols + 2*guard) }

// Overhead returns the share of a packet that is not payload.
func (f *Format) Overhead() float64 { return 1 - float64(Oversampling*f.payload)/float64(f.Samples()) }

// counter writes the symbols that carry a slot's number.
func (f *Format) counter(dst []complex64, slot int64) {
	chip := func(half uint, i int) float32 { return sign(uint(bits.OnesCount(half&uint(i))) + half>>(halfBits-1)) }
	for i, v := range f.values[len(f.values)-word:] {
		dst[i] = complex(real(v)*chip(uint(slot)%(1<<halfBits), i), imag(v)*chip(uint(slot>>halfBits)%(1<<halfBits), i))
	}
}

// pulse is the root raised cosine at t samples, scaled for unit power.
func pulse(t float64) float64 { return dsp.RootRaisedCosine(t/Oversampling, rolloff) }

// Modulator makes packets.
type Modulator struct {
	*Format
	filter *dsp.FIR
	spaced []complex64 // the symbols, with zeros between and round them
	tail   [word]complex64
}

// NewModulator returns a modulator of packets in this format.
func (f *Format) NewModulator() *Modulator {
	taps := make([]complex64, pulseTaps)
	for i := range taps {
		taps[i] = complex(float32(pulse(float64(i-pulseTaps/2))), 0)
	}
	return &Modulator{Format: f, filter: dsp.NewFIR(taps), spaced: make([]complex64, f.Samples()+pulseTaps-1)}
}

// Modulate writes the Samples of one slot's packet.
func (m *Modulator) Modulate(dst, payload []complex64, slot int64) {
	symbols := m.spaced[Oversampling*guard+pulseTaps/2-1:]
	for i, at := range m.known {
		symbols[Oversampling*at] = m.values[i]
	}
	m.counter(m.tail[:], slot)
	for i, v := range m.tail {
		symbols[Oversampling*(m.symbols-word+i)] = v
	}
	for from, at := 0, word+1; from < m.payload; from, at = from+m.spacing, at+m.spacing+1 {
		for i, v := range payload[from:min(from+m.spacing, m.payload)] {
			symbols[Oversampling*(at+i)] = v
		}
	}
	m.filter.Apply(dst[:m.Samples()], m.spaced)
}
