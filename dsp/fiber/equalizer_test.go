package fiber

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

// mixing is a link of one sample a symbol. Its polarisations turn into each other, and
// it adds noise of power 0.01.
type mixing struct {
	sent, received Field
	design         Equalizer
	lost           bool
}

func newMixing(symbols int, radiansPerSymbol float64) *mixing {
	m := &mixing{
		sent:     Field{check.Signal(1, symbols), check.Signal(2, symbols)},
		received: Field{scaled(check.Signal(3, symbols), 0.1), scaled(check.Signal(4, symbols), 0.1)},
	}
	for i := range symbols {
		turn := complex64(cmplx.Rect(1, 1+radiansPerSymbol*float64(i)))
		cos, sin := complex(real(turn), 0), complex(0, imag(turn))
		m.received[0][i] += cos*m.sent[0][i] + sin*m.sent[1][i]
		m.received[1][i] += sin*m.sent[0][i] + cos*m.sent[1][i]
	}
	m.design = Equalizer{
		Matched: []complex64{1}, Every: 1, Taps: 3, Spacing: 32, Memory: 8192,
		Sent: func(dst Field, at int64) {
			copy(dst[0], m.sent[0][at:])
			copy(dst[1], m.sent[1][at:])
		},
		Lost: func() { m.lost = true },
	}
	return m
}

// snr returns the SNR in dB of the symbols from an index on, which are the last of y.
func (m *mixing) snr(y Field, from int) float64 {
	noise, count := 0.0, len(m.sent[0])-from
	for p := range y {
		rest := slices.Clone(y[p][len(y[p])-count:])
		dsp.AddRamp(rest, m.sent[p][from:], -dsp.Alignment(rest, m.sent[p][from:]), 0, 0)
		noise += dsp.Energy(rest) / float64(2*count)
	}
	return -10 * math.Log10(noise)
}

// Over the run the polarisations turn by 0.2 radians, which fixed taps would leave as noise at -19 dB.
func TestTheEqualizerFollowsTurningPolarizations(t *testing.T) {
	m := newMixing(200_000, 1e-6)
	y, _ := m.design.Stream().Process(m.received, 0, true)
	check.Near(t, "SNR", m.snr(y, 0), 19.9, 0.1)
	check.Equal(t, "lost", m.lost, false)
}

func TestTheEqualizerUsesOnlyThePilots(t *testing.T) {
	m := newMixing(8192, 0)
	want, _ := m.design.Stream().Process(m.received, 0, true)
	for i := Preamble; i < len(m.sent[0]); i++ {
		if i%m.design.Spacing != 0 {
			m.sent[0][i], m.sent[1][i] = 7, 7
		}
	}
	got, _ := m.design.Stream().Process(m.received, 0, true)
	check.Samples(t, got[0], want[0], 0)
	check.Samples(t, got[1], want[1], 0)
}

func TestTheEqualizerStartsMidStreamAndOutlastsGapsAndBadSamples(t *testing.T) {
	m := newMixing(60_000, 0)
	m.received[0][15_040] = complex(float32(math.NaN()), 0)
	stream := m.design.Stream()
	stream.Process(part(m.received, 5001, 20_003), 5001, false)
	stream.Process(part(m.received, 30_007, 31_000), 30_007, false)
	y, at := stream.Process(part(m.received, 31_000, 60_000), 31_000, true)
	check.Equal(t, "index", at, 30_007)
	check.Near(t, "SNR", m.snr(y, 30_007), 19.9, 0.15)
}

func TestTheEqualizerTellsOfPilotsThatItCannotFind(t *testing.T) {
	m := newMixing(8192, 0)
	m.design.Delay = 100
	m.design.Stream().Process(m.received, 0, true)
	check.Equal(t, "lost", m.lost, true)
}
