package fading

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// Echo is a path of a recorded channel, from one antenna to another.
type Echo struct {
	Delay         float64 // in samples, not negative
	Input, Output int     // antennas, from 0
}

// Line is the course of one echo's gain over a Stretch.
type Line struct {
	Echo     int // its position in the list that the Replay was given
	From, To complex64
}

// Stretch is the time between two steps of a recorded channel, in samples. Each gain goes
// in a straight line from Start to End, and echoes without a Line are silent. Neither time
// need be whole. End may be infinite, and the gains then stay at From.
type Stretch struct {
	Start, End float64
	Lines      []Line
}

// Replay is a channel whose gains were measured or ray-traced. It applies them as
// they are, without scaling their power. It is not safe for concurrent use.
type Replay struct {
	echoes []Echo
	places map[float64]place // by delay, each made at its first use
	delay  int
	line   delayLine
}

// NewReplay returns a channel with so many inputs, at least 1, and these echoes.
func NewReplay(inputs int, echoes []Echo) *Replay {
	r := &Replay{echoes: echoes, places: map[float64]place{}}
	if slices.ContainsFunc(echoes, func(e Echo) bool { return fractional(e.Delay) }) {
		r.delay = FilterDelay
	}
	r.line.antennas = make([][]complex64, inputs)
	for _, e := range echoes {
		r.line.keep(memoryOf(e.Delay, r.delay))
	}
	return r
}

// Delay returns the samples that the channel adds to the delay of every echo:
// FilterDelay if any is fractional, and otherwise 0.
func (r *Replay) Delay() int { return r.delay }

// Memory returns how many earlier samples can affect an output.
func (r *Replay) Memory() int { return r.line.kept }

// Mix is as Channel.Mix. stretchAt must return a Stretch that starts at or before an
// index and ends after it. Lines of one input and one delay share their filtering if
// they stand together.
func (r *Replay) Mix(dst, src [][]complex64, at int64, stretchAt func(index int64) Stretch) {
	r.line.skipTo(at)
	for from := 0; from < len(src[0]); {
		stretch := stretchAt(at)

		// The gains are worked out afresh at each multiple of a chunk and at the start of
		// the stretch. That keeps float32 exact enough, whatever the cut.
		anchor := max(at-at%chunk, int64(math.Ceil(min(max(stretch.Start, 0), float64(at)))))
		left := max(1, min(math.Ceil(stretch.End)-float64(at), float64(chunk-at%chunk)))
		n := min(len(src[0])-from, int(left))
		r.line.push(src, from, n)
		for _, samples := range dst {
			clear(samples[from : from+n])
		}

		perSample := 1 / (stretch.End - stretch.Start)
		share := (float64(anchor) - stretch.Start) * perSample
		var delayed []complex64
		var last Echo
		for _, line := range stretch.Lines {
			e := r.echoes[line.Echo]
			if delayed == nil || e.Input != last.Input || e.Delay != last.Delay {
				delayed = r.line.read(e.Input, r.placeOf(e.Delay), n)
				last = e
			}
			rise := line.To - line.From
			gain := line.From + scaled(rise, share)
			dsp.AddRamp(dst[e.Output][from:from+n], delayed, gain, scaled(rise, perSample), int(at-anchor))
		}
		from += n
		at += int64(n)
	}
}

func scaled(c complex64, factor float64) complex64 {
	return complex(real(c)*float32(factor), imag(c)*float32(factor))
}

// mostPlaces bounds the filters that a Replay holds, if its delays keep changing.
const mostPlaces = 1 << 14

func (r *Replay) placeOf(delay float64) place {
	p, ok := r.places[delay]
	if !ok {
		if len(r.places) == mostPlaces {
			clear(r.places)
		}
		p = newPlace(delay, r.delay, 0)
		r.places[delay] = p
	}
	return p
}
