package dsp

import "github.com/iqloop/iqloop/internal/isa"

// stripBins is how many bins of one part lie together, before the same bins of the next.
// A sum then reads all parts as one stream, which a cache fetches fastest.
const stripBins = 32

// level works out what past blocks of one length add to the next.
//
// The block that lies p blocks back meets the taps from a block before p blocks to a
// block after. Those two blocks of taps are a part. Their circular convolution with the
// block and as many zeros is a product of spectra, so one inverse transform serves the
// sum over all parts.
//
// Fetching the spectra takes longer than multiplying them. So each fetch serves two sums:
// that for the next block, and as much as is known of that for the block after.
type level struct {
	block     int
	transform *blockTransform

	nearest []complex64 // the spectrum of the first part
	parts   []complex64 // those of all parts, nearest first, and one of zeros, in strips
	stride  int         // from one strip to the next
	spectra []complex64 // those of past blocks
	ages    []int       // where the latter start, newest first

	sums [][]complex64 // the spectra of outputs, in twos
	turn int           // which of them the top level takes next
}

func newLevel(taps []complex64, block, parts, sums int) *level {
	bins := 2 * block
	spacing := bins + headBlock // With a power of two, all would compete for the same lines of the cache.
	l := &level{
		block:     block,
		transform: newBlockTransform(block),
		nearest:   Aligned(bins),
		parts:     Aligned((parts + 1) * bins),
		stride:    (parts + 1) * stripBins,
		spectra:   Aligned(parts * spacing),
	}
	for range sums {
		l.sums = append(l.sums, Aligned(bins))
	}
	for p := range parts {
		l.ages = append(l.ages, p*spacing)
	}
	l.setParts(taps)
	return l
}

func (l *level) setParts(taps []complex64) {
	block := l.block
	padded := make([]complex64, (len(l.ages)+1)*block)
	copy(padded, taps)
	Scale(Components(padded), Components(padded), 1/float32(2*block)) // The inverse does not divide.

	part, earlier := l.nearest, l.sums[0]
	for p := len(l.ages) - 1; p >= 0; p-- { // The nearest comes last, and stays.
		// The earlier taps wrap round to the second half, which changes the sign of their odd bins.
		l.transform.forward(part, padded[(p+1)*block:])
		l.transform.forward(earlier, padded[p*block:])
		AddScaled(Components(part[:block]), Components(earlier[:block]), 1)
		AddScaled(Components(part[block:]), Components(earlier[block:]), -1)
		for strip := range len(part) / stripBins {
			copy(l.parts[strip*l.stride+p*stripBins:], part[strip*stripBins:][:stripBins])
		}
	}
}

// advanceAll serves the top level. It takes in a block, and adds the share of all past
// blocks to the outputs that follow it.
func (l *level) advanceAll(ahead, x []complex64) {
	l.take(x)
	l.sum(l.turn, l.ages)
	l.transform.addInverse(ahead, l.sums[l.turn])
	l.turn = 1 - l.turn
}

// advanceWithin serves the others, which leave all before the present block of the next
// level to that. x has the inputs of that longer block, and ahead its outputs. The
// inputs have just grown from one count to another.
//
// Each step is taken for all new blocks in turn, since the steps of one wait for each other.
func (l *level) advanceWithin(ahead, x []complex64, from, to int) {
	first, end := from/l.block, min(to/l.block, radix-1) // No block follows the last.
	for i := first; i < end; i++ {
		l.take(x[i*l.block:])
	}
	if first == 0 && end > 0 {
		clear(l.sums[1]) // Sum i is for block i, and block 0 has none that could begin this one.
	}
	for i := first; i < end; i++ {
		l.sum(i+1, l.ages[end-1-i:end])
	}
	for i := first; i < end; i++ {
		l.transform.addInverse(ahead[(i+1)*l.block:], l.sums[i+1])
	}
}

// take makes the block at the front of x the newest.
func (l *level) take(x []complex64) {
	recycled := l.ages[len(l.ages)-1]
	copy(l.ages[1:], l.ages)
	l.ages[0] = recycled
	l.transform.forward(l.spectra[recycled:], x)
}

// sum completes sums[i] for the blocks of these ages. The first of two begins the second,
// which then lacks only the newest block.
func (l *level) sum(i int, ages []int) {
	switch {
	case i%2 == 0 && isa.Vector():
		sumProductsKernel(l.sums[i], l.sums[i+1], l.parts, l.spectra, ages, l.stride)
	case i%2 == 0:
		sumProductsGo(l.sums[i], l.sums[i+1], l.parts, l.spectra, ages, l.stride)
	case isa.Vector():
		addProductKernel(l.sums[i], l.nearest, l.spectra[ages[0]:])
	default:
		addProductGo(l.sums[i], l.nearest, l.spectra[ages[0]:])
	}
}

// sumProductsGo sets now to the sum of each spectrum times its part, and next to that with the part after.
func sumProductsGo(now, next, parts, spectra []complex64, offsets []int, stride int) {
	clear(now)
	clear(next)
	for bin := 0; bin < len(now); bin += stripBins {
		strip := parts[bin/stripBins*stride:]
		for p, offset := range offsets {
			addProductGo(now[bin:bin+stripBins], strip[p*stripBins:], spectra[offset+bin:])
			addProductGo(next[bin:bin+stripBins], strip[(p+1)*stripBins:], spectra[offset+bin:])
		}
	}
}

func addProductGo(dst, a, b []complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += multiply(a[i], b[i])
	}
}
