package fading

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// chunk is how many samples are processed at a time, to stay in the L1 cache.
const chunk = 1024

// margin is the room at each end of a line, so that a reader may round its range out
// to whole groups. What it finds there means nothing.
const margin = group

// place is where a path reads a delay line.
type place struct {
	back   int         // samples from the present to the newest that it reads
	taps   []complex64 // its response from there on
	filter *dsp.FIR    // of those taps; nil for a whole delay
}

// newPlace returns the place of a delay in samples, on a line that adds so many to every
// path. Its filter may lose that share of its energy to be shorter.
func newPlace(delay float64, added int, loss float64) place {
	back := int(math.Round(delay)) + added
	if fractional(delay) {
		back -= FilterDelay // The filter supplies that much.
	}
	if back < 0 {
		panic(fmt.Sprintf("fading: a path cannot have a delay of %g samples", delay))
	}
	if !fractional(delay) {
		return place{back: back, taps: []complex64{1}}
	}
	taps, dropped := trim(fractionalDelay(fraction(delay)), loss)
	return place{back: back + dropped, taps: taps, filter: dsp.NewFIR(taps)}
}

// oldest returns the samples from the present to the oldest that the place reads.
func (p *place) oldest() int { return p.back + len(p.taps) - 1 }

// memoryOf returns how far back the place of a delay reads if its filter has lost nothing.
func memoryOf(delay float64, added int) int {
	back := int(math.Round(delay)) + added
	if fractional(delay) {
		return back - FilterDelay + fractionTaps - 1
	}
	return back
}

// delayLine holds the recent inputs of each antenna.
type delayLine struct {
	antennas [][]complex64 // past inputs, then the chunk in hand; each is made at its first use
	kept     int           // how many past inputs there are at least
	end      int           // where the next input goes
	next     int64         // the index of that input
	delayed  []complex64   // what read has filtered; made at its first use
}

// keep makes the line hold at least so many past inputs. Those that it has not held are zeros.
func (l *delayLine) keep(past int) {
	if past <= l.kept {
		return
	}
	for i, old := range l.antennas {
		if old != nil {
			l.antennas[i] = newHistory(past)
			copy(l.antennas[i][margin+past-l.kept:], old[l.end-l.kept:l.end])
		}
	}
	l.kept = past
	l.rewind()
}

// newHistory has room for twice the past, so that a long past is moved only now and then.
func newHistory(past int) []complex64 { return make([]complex64, 2*(past+chunk+margin)) }

// skipTo adds zeros for the samples that are missing before an index.
func (l *delayLine) skipTo(at int64) {
	for lost := min(at-l.next, int64(l.kept)); lost > 0; lost -= chunk {
		n := int(min(lost, chunk))
		l.extend(n)
		for _, samples := range l.antennas {
			clear(samples[l.end-n : l.end])
		}
	}
	l.next = at
}

// push adds n samples of each antenna, at most a chunk, from a position in their slices.
func (l *delayLine) push(x [][]complex64, from, n int) {
	l.extend(n)
	for i, samples := range l.antennas {
		copy(samples[l.end-n:l.end], x[i][from:])
	}
	l.next += int64(n)
}

// rewind drops the past, which suits a reader that needs none if at least as many
// samples as the line keeps are pushed next. Writing to the same place again is faster.
func (l *delayLine) rewind() { l.end = margin + l.kept }

// extend moves the end on by n samples, at most a chunk.
func (l *delayLine) extend(n int) {
	if l.antennas[0] == nil {
		for i := range l.antennas {
			l.antennas[i] = newHistory(l.kept)
		}
		l.rewind()
	}
	if l.end+n+margin > len(l.antennas[0]) {
		for _, samples := range l.antennas {
			copy(samples[margin:], samples[l.end-l.kept:l.end])
		}
		l.rewind()
	}
	l.end += n
}

// window returns an antenna's inputs between two positions, which count from the next input.
func (l *delayLine) window(antenna, from, to int) []complex64 {
	return l.antennas[antenna][l.end+from : l.end+to]
}

// read returns an antenna's last n inputs as they are at a place, valid until the next call.
func (l *delayLine) read(antenna int, p place, n int) []complex64 {
	if p.filter == nil {
		return l.window(antenna, -n-p.back, -p.back)
	}
	if l.delayed == nil {
		l.delayed = dsp.Aligned(chunk)
	}
	p.filter.Apply(l.delayed[:n], l.window(antenna, -n-p.oldest(), -p.back))
	return l.delayed[:n]
}
