package modem

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

// A radio that runs dry or overflows tears a packet, and puts other samples where its counter
// should be. Read as a slot far ahead, those would make every later packet seem old.
func TestATornPacketCostsNoLaterOnes(t *testing.T) {
	const short, packets, torn, tears = 256, 8, 2, 600

	f, err := NewFormat(short, 24)
	check.OK(t, err)
	n := f.Samples()
	whole := make([]complex64, packets*n)
	for slot := range packets {
		f.NewModulator().Modulate(whole[slot*n:], check.Signal(uint64(slot), short), int64(slot))
	}

	random := rand.New(rand.NewPCG(1, 2))
	for tear := range tears {
		at := torn*n + random.IntN(n)
		length := 1 + random.IntN(n)>>random.IntN(8)
		x := slices.Concat(whole[:at], make([]complex64, length), whole[at:], make([]complex64, 300))
		if tear%2 == 1 {
			x = slices.Delete(x, at, at+2*length)
		}
		noise := []float64{1e-6, 0.1, 1}[tear%3]
		dsp.NewRandom(uint64(tear), "noise").AddGaussian(x, 0, noise)

		var slots []int64
		check.OK(t, f.NewDemodulator(0, 0).Push(x, 0, func(p Packet) error {
			slots = append(slots, p.Slot)
			return nil
		}))
		heardTheEnd := slices.Contains(slots, packets-1) || slices.Contains(slots, packets-2) // noise may cost one
		if !heardTheEnd || slices.Max(slots) > packets+3 {
			t.Errorf("%d samples torn at %d of a packet, in noise of %g: got the slots %v", length, at%n, noise, slots)
		}
	}
}
