package dsp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

const (
	radix    = 8
	leafSize = radix * radix
)

// blockTransform is the Fourier transform of a block that is followed by as many zeros,
// for convolution. A block is a power of eight long, and at least a leaf.
//
// The even bins are the transform of the block alone. The odd ones are that of the block
// once it is twisted, which is to say shifted down by half a bin. A spectrum has the even
// bins in its first half and the odd ones in its second.
//
// Spectra are only multiplied and added, so the order within a half does not matter. The
// kernels use that to work in place, by decimation in frequency: a pass splits a transform
// into eight, until they are leaves, which are done in registers. Their twin is an [FFT].
// Each instruction set thus has an order of its own.
type blockTransform struct {
	twist    []complex64
	twiddles [][]complex64 // for each pass, and then for the leaves
	twin     *FFT          // nil if the kernels run
}

func newBlockTransform(block int) *blockTransform {
	t := &blockTransform{twist: Aligned(block)}
	for i := range t.twist {
		t.twist[i] = rootOfUnity(i, 2*block)
	}
	if !isa.Vector() {
		t.twin = newFFT(block)
		return t
	}

	// A pass takes its samples as eight rows. For every eight columns, it reads the
	// factors of each row but the first.
	for size := block; size >= leafSize; size /= radix {
		twiddles := Aligned(size / radix * (radix - 1))[:0]
		for first := 0; first < size/radix; first += radix {
			for row := 1; row < radix; row++ {
				for column := first; column < first+radix; column++ {
					twiddles = append(twiddles, rootOfUnity(row*column, size))
				}
			}
		}
		t.twiddles = append(t.twiddles, twiddles)
	}
	return t
}

// rootOfUnity returns exp(-2 pi j k / n).
func rootOfUnity(k, n int) complex64 {
	sin, cos := math.Sincos(-2 * math.Pi * float64(k) / float64(n))
	return complex(float32(cos), float32(sin))
}

// forward sets a spectrum, which is two blocks long, from a block.
func (t *blockTransform) forward(spectrum, x []complex64) {
	block := len(t.twist)
	even, odd := spectrum[:block], spectrum[block:2*block]
	if t.twin != nil {
		twistGo(even, odd, x, t.twist)
		t.twin.Forward(even, even)
		t.twin.Forward(odd, odd)
		return
	}

	twistKernel(even, odd, x[:block], t.twist)
	for pass, size := 0, block; size > leafSize; pass, size = pass+1, size/radix {
		for at := 0; at < 2*block; at += size {
			passForwardKernel(spectrum[at:at+size], t.twiddles[pass])
		}
	}
	leavesForwardKernel(spectrum[:2*block], t.twiddles[len(t.twiddles)-1])
}

// addInverse adds the first block of a spectrum's inverse to dst, and spoils the spectrum.
// It does not divide by the size.
func (t *blockTransform) addInverse(dst, spectrum []complex64) {
	block := len(t.twist)
	even, odd := spectrum[:block], spectrum[block:2*block]
	if t.twin != nil {
		t.twin.Inverse(even, even)
		t.twin.Inverse(odd, odd)
		untwistGo(dst, even, odd, t.twist)
		return
	}

	leavesInverseKernel(spectrum[:2*block], t.twiddles[len(t.twiddles)-1])
	for pass, size := len(t.twiddles)-2, leafSize*radix; pass >= 0; pass, size = pass-1, size*radix {
		for at := 0; at < 2*block; at += size {
			passInverseKernel(spectrum[at:at+size], t.twiddles[pass])
		}
	}
	untwistKernel(dst[:block], even, odd, t.twist)
}

func twistGo(even, odd, src, factors []complex64) {
	copy(even, src)
	for i, factor := range factors {
		odd[i] = multiply(src[i], factor)
	}
}

func untwistGo(dst, even, odd, factors []complex64) {
	for i, factor := range factors {
		dst[i] += even[i] + multiply(odd[i], complex(real(factor), -imag(factor)))
	}
}
