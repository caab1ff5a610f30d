package modem

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// tracker follows the complex gain through a packet, as a moving mean of the
// known symbols. A long mean has the least noise, and a short one follows phase
// noise and fading, so each packet gets the length that best predicts every
// known symbol from the others.
type tracker struct {
	*Format
	sums  []complex128
	gains []complex64
}

func newTracker(f *Format) *tracker {
	return &tracker{f, make([]complex128, len(f.known)+1), make([]complex64, len(f.known))}
}

// windows calls visit with the sum and count of the known symbols within reach of each.
func (t *tracker) windows(reach int, visit func(i int, sum complex128, count float64)) {
	low, high := 0, 0
	for i, at := range t.known {
		for t.known[low] < at-reach {
			low++
		}
		for high < len(t.known) && t.known[high] <= at+reach {
			high++
		}
		visit(i, t.sums[high]-t.sums[low], float64(high-low))
	}
}

// follow returns the gain at each known symbol, and the noise relative to it.
func (t *tracker) follow(products []complex64) (gains []complex64, noise float64) {
	for i, p := range products {
		t.sums[i+1] = t.sums[i] + complex128(p)
	}
	best, least := t.symbols, math.Inf(1)
	for reach := t.symbols; reach > t.spacing; reach /= 4 {
		misfit := 0.0
		t.windows(reach, func(i int, sum complex128, count float64) {
			others := sum - complex128(products[i])
			misfit += float64(dsp.Power(products[i] - complex(float32(real(others)/(count-1)), float32(imag(others)/(count-1)))))
		})
		if misfit < 0.98*least { // a shorter one must win by more than chance
			best, least = reach, misfit
		}
	}
	signal := 0.0
	t.windows(best, func(i int, sum complex128, count float64) {
		t.gains[i] = complex(float32(real(sum)/count), float32(imag(sum)/count))
		signal += float64(dsp.Power(t.gains[i]))
	})
	return t.gains, least / signal
}
