package modem

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// reach is how far before its first symbol and after its last a packet is read:
// the pulse, the equaliser, and room for the timing to be off.
const reach = Oversampling * guard

// Packet is a slot that was received.
type Packet struct {
	Slot    int64
	Symbols []complex64 // at the level and phase at which they were sent
	Noise   float64     // power of the error on the known symbols
	Offset  float64     // of the carrier, in turns a sample
	Clock   float64     // samples received for each one sent
}

// Demodulator finds packets in a stream.
type Demodulator struct {
	*estimator
	search *searcher

	line  []complex64
	first int64 // the stream index of line[0]
	next  int64 // where the search goes on

	locked   bool
	start    float64 // when the last packet's first symbol came, from line[0]
	slot     int64   // its slot
	runStart float64 // the same for an earlier one of this lock, to time the clock
	runSlots float64
}

// NewDemodulator returns a demodulator that expects the given slot at about
// the given stream index. The counter wraps every 16,384 slots, and is unwrapped
// by the samples that have gone by.
func (f *Format) NewDemodulator(slot, at int64) *Demodulator {
	return &Demodulator{estimator: newEstimator(f), search: newSearcher(f), first: at, next: at, slot: slot - 1, start: -float64(f.Samples())}
}

// Push takes the samples from a stream index, which may jump, and calls emit
// with each packet that they complete, in the order of their slots. emit may
// change the symbols, but not keep them.
func (d *Demodulator) Push(x []complex64, at int64, emit func(Packet) error) error {
	if at != d.first+int64(len(d.line)) || len(d.line) == 0 {
		d.drop(len(d.line))
		d.start -= float64(at - 2*reach - d.first)
		d.line, d.first, d.next, d.locked = append(d.line, make([]complex64, 2*reach)...), at-2*reach, at, false
	}
	d.line = append(d.line, x...)
	for {
		packet, ok, more := d.step()
		if ok {
			if err := emit(packet); err != nil {
				return err
			}
		}
		if !more {
			break
		}
	}
	d.drop(max(0, min(int(d.next-d.first)-2*reach, len(d.line)-1)))
	return nil
}

func (d *Demodulator) drop(n int) {
	d.line, d.first = d.line[:copy(d.line, d.line[n:])], d.first+int64(n)
	d.start, d.runStart = d.start-float64(n), d.runStart-float64(n)
}

// step tries the place where the next packet is due, or searches on.
func (d *Demodulator) step() (p Packet, ok, more bool) {
	length := float64(d.Samples())
	fits := func(start float64) bool { return start+(length-2*reach)*d.clock+reach <= float64(len(d.line)) }
	if d.locked {
		due := d.start + length*d.clock
		if !fits(due) {
			return p, false, false
		}
		p, d.locked = d.accept(due)
		return p, d.locked, true
	}
	from := int(d.next - d.first)
	if from+searchBlock+preambleSamples+reach > len(d.line) {
		return p, false, false
	}
	at, offset, found := d.search.find(d.matched, d.line, from)
	if !found {
		d.next += searchBlock
		return p, false, true
	}
	if !fits(float64(at)) {
		return p, false, false
	}
	d.offset, d.next = offset/Oversampling, d.first+int64(at)+1
	p, d.locked = d.accept(float64(at))
	return p, d.locked, true
}

// accept reads the packet at about this time, if one is there.
func (d *Demodulator) accept(start float64) (Packet, bool) {
	length := float64(d.Samples())
	expected := d.slot + max(1, int64(math.Round((start-d.start)/length)))
	start, slot, ok := d.synchronise(d.line, start, expected, d.locked)
	if !ok || slot <= d.slot {
		return Packet{}, false
	}
	if d.runSlots++; !d.locked || slot != d.slot+1 {
		d.runStart, d.runSlots = start, 0
	} else if d.clock = (start - d.runStart) / (d.runSlots * length); d.runSlots == 256 { // a clock may drift
		d.runStart, d.runSlots = (d.runStart+start)/2, 128
	}
	d.start, d.slot, d.next = start, slot, d.first+int64(start+length)-2*reach
	symbols, noise := d.extract()
	return Packet{slot, symbols, noise, d.offset, d.clock}, true
}

// matchedFilter returns the receive filter, scaled so that a symbol comes out as it went in.
func matchedFilter() *dsp.Interpolator {
	return dsp.NewInterpolator(pulseTaps, 64, func(t float64) float64 { return pulse(t) / Oversampling })
}
