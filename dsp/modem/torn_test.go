package modem

import (
	"fmt"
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

// Feedback for a lost packet is left out, so the packets on either side of such a gap are whole.
func TestAGapBetweenPacketsCostsNeither(t *testing.T) {
	f, x := transmit(t, 0, 40)
	dsp.NewRandom(1, "noise").AddGaussian(x, 0, 0.1)
	d, n := f.NewDemodulator(0, 0), f.Samples()

	var got, want []int64
	for slot := range int64(40) {
		if slot%3 == 2 {
			continue
		}
		want = append(want, slot)
		check.OK(t, d.Push(x[int(slot)*n:][:n], slot*int64(n), func(p Packet) error {
			got = append(got, p.Slot)
			return nil
		}))
	}
	const settled = 26 // the last packet may still wait for samples
	check.Equal(t, "slots", fmt.Sprint(got[:min(len(got), settled)]), fmt.Sprint(want[:settled]))
}
