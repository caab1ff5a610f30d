package dsp

import "math/bits"

// Convolver is a streaming filter for many taps. The first taps are applied
// directly, and the rest by overlap-save in partitions, on inputs that are
// already past. So, like FIR, it gives one sample for each that it takes.
type Convolver struct {
	head            *FIR
	fft             *FFT
	parts, spectra  [][]complex64 // spectra[0] is the newest
	line, tail, sum []complex64
	filled          int
}

// NewConvolver returns a filter at rest. It pays from a few hundred taps on.
func NewConvolver(taps []complex64) *Convolver {
	size := max(64, 1<<(bits.Len(uint(len(taps)))/2+1))
	c := &Convolver{head: NewFIR(taps[:min(size, len(taps))]), line: Aligned(2 * size), tail: Aligned(2 * size), sum: Aligned(2 * size)}
	c.fft, _ = NewFFT(2 * size) // a power of two
	for at := size; at < len(taps); at += size {
		part := Aligned(2 * size)
		copy(part[:size], taps[at:])
		c.fft.Forward(part, part)
		c.parts, c.spectra = append(c.parts, part), append(c.spectra, Aligned(2*size))
	}
	return c
}

// Process filters the next len(src) samples into dst.
func (c *Convolver) Process(dst, src []complex64) {
	for size := len(c.line) / 2; len(src) > 0; {
		n := copy(c.line[size+c.filled:], src)
		c.head.Process(dst[:n], src[:n])
		AddScaled(Components(dst[:n]), Components(c.tail[size+c.filled:]), 1)
		if dst, src, c.filled = dst[n:], src[n:], (c.filled+n)%size; c.filled == 0 && c.parts != nil {
			c.advance()
		}
	}
}

func (c *Convolver) advance() {
	oldest := c.spectra[len(c.spectra)-1]
	copy(c.spectra[1:], c.spectra)
	c.spectra[0] = oldest
	c.fft.Forward(oldest, c.line)
	copy(c.line, c.line[len(c.line)/2:])
	clear(c.sum)
	for i, part := range c.parts {
		Multiply(c.tail, part, c.spectra[i], 1)
		AddScaled(Components(c.sum), Components(c.tail), 1/float32(len(c.sum)))
	}
	c.fft.Inverse(c.tail, c.sum)
}
