package modem

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/dsp"
)

const (
	// The preamble is correlated in parts short enough to stay coherent at any
	// carrier offset, and the parts are then joined for each offset.
	parts, partLength = 4, word / 4
	offsets           = 9
	searchBlock       = 1024
	preambleSamples   = Oversampling * word
	// detection is the share of the received energy that must be preamble. At
	// -1 dB it is 0.44, and noise passes at one position in 10,000.
	detection = 0.16
)

// searcher finds preambles.
type searcher struct {
	filters  [parts]*dsp.FIR
	turns    [offsets][parts]complex64
	filtered [searchBlock + preambleSamples]complex64
	partial  [parts][searchBlock]complex64
}

func offsetAt(i int) float64 { return MaxOffset * (2*float64(i)/(offsets-1) - 1) }

func newSearcher(f *Format) *searcher {
	s := &searcher{}
	for p := range parts {
		taps := make([]complex64, Oversampling*partLength)
		for i, v := range f.values[p*partLength : (p+1)*partLength] {
			taps[len(taps)-1-Oversampling*i] = conj(v)
		}
		s.filters[p] = dsp.NewFIR(taps)
		for i := range offsets {
			s.turns[i][p] = complex64(cmplx.Rect(1, -2*math.Pi*offsetAt(i)*float64(p*partLength)))
		}
	}
	return s
}

func conj(v complex64) complex64 { return complex(real(v), -imag(v)) }

// find looks for a preamble that starts within searchBlock samples of from. It
// returns where, and the carrier offset in turns a symbol.
func (s *searcher) find(matched *dsp.Interpolator, x []complex64, from int) (at int, offset float64, found bool) {
	matched.Read(s.filtered[:], x, float64(from), 1)
	for p, filter := range s.filters {
		filter.Apply(s.partial[p][:], s.filtered[p*Oversampling*partLength:])
	}
	energy, best := dsp.Energy(s.filtered[:preambleSamples]), float32(detection)
	for i := 0; i < searchBlock && (!found || i <= at+2*Oversampling); i++ {
		var incoherent float32
		for p := range parts {
			incoherent += dsp.Power(s.partial[p][i])
		}
		scale := float32(max(energy, 1e-30) * word / Oversampling)
		for o := 0; o < offsets && parts*incoherent > best*scale; o++ {
			var sum complex64
			for p, turn := range s.turns[o] {
				sum += s.partial[p][i] * turn
			}
			if share := dsp.Power(sum) / scale; share > best {
				at, offset, found, best = i, offsetAt(o), true, share
			}
		}
		energy += float64(dsp.Power(s.filtered[i+preambleSamples])) - float64(dsp.Power(s.filtered[i]))
	}
	return from + at, offset, found
}
