package fiber

import (
	"slices"

	"github.com/iqloop/iqloop/dsp"
)

// Field is light in two polarisations. Both slices have one length.
type Field = [2][]complex64

// newField returns size zeros in each polarisation.
func newField(size int) Field { return Field{dsp.Aligned(size), dsp.Aligned(size)} }

// part returns the samples of a field between two positions.
func part(f Field, from, to int) Field { return Field{f[0][from:to], f[1][from:to]} }

// dualFunc is a dsp.WindowFunc for two polarisations. It may change src, and returns the
// window's outputs, at the rate of the inputs.
type dualFunc func(src Field, at int64) Field

// DualStream is [dsp.Windows] for two polarisations. It interleaves them into one
// stream of twice the length, so that they share their windows and their gaps.
type DualStream struct {
	windows *dsp.Windows
	every   int // it keeps the outputs whose index is a multiple of this
	woven   []complex64
	out     Field
}

// newDualStream returns a stream whose workers each turn before + hop + after samples into hop.
func newDualStream(before, hop, after int, workers ...dualFunc) *DualStream {
	var woven []dsp.WindowFunc
	for _, work := range workers {
		apart := newField(before + hop + after)
		woven = append(woven, func(dst, src []complex64, at int64) {
			unweave(apart, src, 2)
			weave(dst, work(apart, at/2))
		})
	}
	window := dsp.Window{Before: 2 * before, Hop: 2 * hop, After: 2 * after, Out: 2 * hop}
	return &DualStream{windows: dsp.NewWindows(window, woven...), every: 1}
}

// Held returns the most outputs of each polarisation that are held back.
func (s *DualStream) Held() int { return s.windows.Held() / (2 * s.every) }

// Ratio returns the output rate over the input rate.
func (s *DualStream) Ratio() float64 { return 1 / float64(s.every) }

// Process is as [dsp.Windows.Process].
func (s *DualStream) Process(x Field, at int64, end bool) (y Field, yAt int64) {
	s.woven = slices.Grow(s.woven[:0], 2*len(x[0]))[:2*len(x[0])]
	weave(s.woven, x)
	woven, wovenAt := s.windows.Process(s.woven, 2*at, end)

	stride := int64(2 * s.every)
	yAt = (wovenAt + stride - 1) / stride
	count := int((wovenAt+int64(len(woven))+stride-1)/stride - yAt)
	for p := range s.out {
		s.out[p] = slices.Grow(s.out[p][:0], count)[:count]
	}
	if count > 0 {
		unweave(s.out, woven[yAt*stride-wovenAt:], int(stride))
	}
	return s.out, yAt
}

// weave fills dst with a sample of each polarisation in turn.
func weave(dst []complex64, src Field) {
	for i := range len(dst) / 2 {
		dst[2*i], dst[2*i+1] = src[0][i], src[1][i]
	}
}

// unweave fills dst with the pairs of src that start at every stride samples.
func unweave(dst Field, src []complex64, stride int) {
	for i := range dst[0] {
		dst[0][i], dst[1][i] = src[i*stride], src[i*stride+1]
	}
}
