package fading

import (
	"slices"

	"github.com/iqloop/iqloop/internal/isa"
)

// separate is the form of a pathSum that filters each path by itself. The filters are
// real, and all outputs share what they give.
type separate []separatePath

type separatePath struct {
	tap
	reversed []float32   // the taps of the filter
	gains    []complex64 // gainEntries for each pair of antennas
}

// gainEntries is how many numbers hold the line of a gain: the two parts of its start,
// and those of its slope. The parts of a + jb are a + ja and -b + jb, which suits the kernel.
const gainEntries = 4

func newSeparate(taps []tap, pairs int) separate {
	var paths separate
	for _, t := range taps {
		p := separatePath{tap: t, gains: make([]complex64, pairs*gainEntries)}
		for _, tap := range slices.Backward(t.taps) {
			p.reversed = append(p.reversed, real(tap))
		}
		paths = append(paths, p)
	}
	return paths
}

func (paths separate) moveTo(knot int64, c *clock) {
	for i := range paths {
		p := &paths[i]
		for pair := range len(p.gains) / gainEntries {
			start, slope := p.gain.line(pair, knot, c)
			entries := p.gains[pair*gainEntries:]
			entries[0], entries[1] = splitParts(start)
			entries[2], entries[3] = splitParts(slope)
		}
	}
}

func splitParts(c complex64) (byRe, byIm complex64) {
	return complex(real(c), real(c)), complex(-imag(c), imag(c))
}

func joinParts(byRe, byIm complex64) complex64 { return complex(real(byRe), imag(byIm)) }

func (paths separate) add(dst outputs, line *delayLine, input int, s span) {
	entries := dst.count() * gainEntries
	for i := range paths {
		p := &paths[i]
		src := line.window(input, s.first-p.oldest(), s.first-p.back+s.length)
		gains := p.gains[input*entries:][:entries]
		if isa.Vector() {
			fanOutKernel(dst, src, p.reversed, gains, s.length, outputStride, float32(s.time))
		} else {
			p.fanOutGo(dst, src, gains, s)
		}
	}
}

// fanOutGo filters src, which brings its own history, and adds it to each output times its gain.
func (p *separatePath) fanOutGo(dst outputs, src, gains []complex64, s span) {
	if p.filter != nil {
		var filtered [longestSpan]complex64
		p.filter.Apply(filtered[:s.length], src)
		src = filtered[:]
	}
	for output := range dst.count() {
		entries := gains[output*gainEntries:]
		start, slope := joinParts(entries[0], entries[1]), joinParts(entries[2], entries[3])
		addRamp(dst.row(output)[:s.length], src, start, slope, s.time)
	}
}
