package modem

import "math"

const (
	// reach is how far before its first symbol and after its last a packet is
	// read: the pulse, the equaliser, and room for the timing to be off.
	reach = Oversampling * guard
	// history is the samples that are kept before the place where the search goes on.
	history = 2 * reach
	// longestRun is the most packets over which the clock is timed, since it may drift.
	longestRun = 256
)

// Packet is a slot that was received.
type Packet struct {
	Slot    int64
	Symbols []complex64 // at the level and phase at which they were sent
	Noise   float64     // power of the error on the known symbols, which have unit power
	Offset  float64     // of the carrier, in turns a sample
	Clock   float64     // samples received for each one sent
}

// Demodulator finds packets in a stream. It is not safe for concurrent use.
type Demodulator struct {
	*estimator
	search *searcher
	order  order

	line  []complex64 // the samples that are still needed
	first int64       // the stream index of line[0]
	next  int64       // where the search goes on

	locked bool    // the next packet is expected straight after the last
	start  float64 // when the last packet's first symbol came, from line[0]
	slot   int64   // its slot, or the predicted one while that is in doubt
	leap   int64   // by how much its counter was ahead of the prediction

	// A run is a series of packets with none missing, which times the clock.
	runStart float64 // when its first packet came, from line[0]
	runSlots float64 // how many have followed that
}

// NewDemodulator returns a demodulator that expects the given slot, which must
// not be negative, at about the given stream index. The counter wraps every
// 16,384 slots, and is unwrapped by the samples that have gone by.
func (f *Format) NewDemodulator(slot, at int64) *Demodulator {
	// It starts as if the slot before had just ended.
	return &Demodulator{
		estimator: newEstimator(f),
		search:    newSearcher(f),
		order:     order{latest: slot - 1},
		first:     at,
		next:      at,
		slot:      slot - 1,
		start:     -float64(f.Samples()),
	}
}

// Push takes the samples from a stream index, which may jump, and calls emit
// with each packet that they complete, in the order of their slots. emit may
// change the symbols, but not keep them. A noisy packet whose slot is further on
// than the samples account for is emitted only when the next one confirms it.
// Push stops at emit's first error, and returns it.
func (d *Demodulator) Push(x []complex64, at int64, emit func(Packet) error) error {
	switch {
	case len(d.line) == 0:
		d.restart(at)
	case at != d.first+int64(len(d.line)):
		// A packet that ends at the gap may still lack some of its guard, which is silent anyway.
		d.line = append(d.line, make([]complex64, reach)...)
		if err := d.read(emit); err != nil {
			return err
		}
		d.restart(at)
	}
	d.line = append(d.line, x...)
	return d.read(emit)
}

// read emits the packets that the line holds, and forgets the samples that it has done with.
func (d *Demodulator) read(emit func(Packet) error) error {
	for more := true; more; {
		var packet Packet
		var found bool
		if d.locked {
			packet, found, more = d.follow()
		} else {
			packet, found, more = d.acquire()
		}
		if !found {
			continue
		}
		believed, err := d.order.pass(packet, d.leap, emit)
		if err != nil {
			return err
		}
		if !believed {
			d.slot -= d.leap
		}
	}

	// One sample always stays, since an empty line means that nothing has come yet.
	used := int(d.next-d.first) - history
	d.drop(max(0, min(used, len(d.line)-1)))
	return nil
}

// restart drops the lock, and goes on from an index as if zeros came before it.
func (d *Demodulator) restart(at int64) {
	d.drop(len(d.line))
	d.start -= float64(at - history - d.first)
	d.line = append(d.line, make([]complex64, history)...)
	d.first = at - history
	d.next = at
	d.locked = false
}

// drop forgets the oldest n samples.
func (d *Demodulator) drop(n int) {
	kept := copy(d.line, d.line[n:])
	d.line = d.line[:kept]
	d.first += int64(n)
	d.start -= float64(n)
	d.runStart -= float64(n)
}

// fits reports whether the line has all of a packet whose first symbol is at start.
func (d *Demodulator) fits(start float64) bool {
	withoutGuards := float64(d.Samples()) - 2*reach
	return start+withoutGuards*d.clock+reach <= float64(len(d.line))
}

// follow tries the place where the next packet is due, and loses the lock if it
// is not there. more is false if it must wait for samples.
func (d *Demodulator) follow() (p Packet, found, more bool) {
	due := d.start + float64(d.Samples())*d.clock
	if !d.fits(due) {
		return Packet{}, false, false
	}
	p, found = d.accept(due)
	d.locked = found
	return p, found, true
}

// acquire searches one block for a packet, and locks if there is one. more is
// false if it must wait for samples.
func (d *Demodulator) acquire() (p Packet, found, more bool) {
	from := int(d.next - d.first)
	if from+searchBlock+preambleSamples+reach > len(d.line) {
		return Packet{}, false, false
	}
	at, offset, matched := d.search.find(d.matched, d.line, from)
	if !matched {
		d.next += searchBlock
		return Packet{}, false, true
	}
	if !d.fits(float64(at)) {
		return Packet{}, false, false
	}

	d.offset = offset / Oversampling
	d.next = d.first + int64(at) + 1 // The search goes on from here after a false alarm.
	p, found = d.accept(float64(at))
	d.locked = found
	return p, found, true
}

// accept reads the packet at about this time, if one is there.
func (d *Demodulator) accept(near float64) (Packet, bool) {
	length := float64(d.Samples())
	expected := d.slot + max(1, int64(math.Round((near-d.start)/length)))
	start, slot, ok := d.synchronise(d.line, near, expected, d.locked)
	if !ok || slot <= d.order.latest {
		return Packet{}, false
	}

	d.timeClock(start, slot)
	d.start = start
	d.slot = slot
	d.leap = slot - expected
	d.next = d.first + int64(start+length) - history

	symbols, noise := d.extract()
	return Packet{Slot: slot, Symbols: symbols, Noise: noise, Offset: d.offset, Clock: d.clock}, true
}

// timeClock measures the clock by how long the present run has taken, up to a
// packet that has just been read.
func (d *Demodulator) timeClock(start float64, slot int64) {
	if !d.locked || slot != d.slot+1 {
		d.runStart = start
		d.runSlots = 0
		return
	}

	d.runSlots++
	d.clock = (start - d.runStart) / (d.runSlots * float64(d.Samples()))
	if d.runSlots == longestRun { // Forget the older half.
		d.runStart = (d.runStart + start) / 2
		d.runSlots = longestRun / 2
	}
}
