// Package codebook holds codes small enough to list: golden angle modulation,
// random Gaussian codes, learned codes, and short binary codes.
//
// A [Book] lists the words, a [Decider] picks the word that was sent, and
// [Book.Code] joins the two into a codecs.Code. The deciders try every word,
// which gives exact maximum likelihood.
//
// Golden angle modulation and the Gaussian codes are those of He, Wu and Wang,
// "Rethinking: Deep-learning-based demodulation and decoding". The impulsive
// noise that [Book.Matched] decodes for is that of Vedula et al., "Joint coding
// and modulation in the ultra-short blocklength regime for Bernoulli-Gaussian
// impulsive noise channels using autoencoders".
package codebook

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/iqloop/iqloop/dsp"
)

// Limits of a Book.
const (
	MaxBits    = 16
	MaxSymbols = 128
)

// Book lists the words of a code. Goroutines may share it.
type Book struct {
	// K is the bits in a message, and N the real symbols in a word.
	K, N int
	// Words holds N real symbols, of unit mean power, for each of 2^K messages.
	Words []float32
	// Repeat, unless zero, makes a word one complex symbol that is sent so many
	// times. Otherwise one word goes on I and the next on Q.
	Repeat int
	// InPhase sends every word on I, with all the power, and leaves Q empty. A symbol
	// then meets only half of a sample's noise power. It needs a Repeat of zero.
	InPhase bool
}

// New returns a book of zeros.
func New(k, n int) (*Book, error) {
	if k < 1 || k > MaxBits || n < 1 || n > MaxSymbols {
		return nil, fmt.Errorf("a codebook has 1 to %d bits and 1 to %d symbols, not %d and %d",
			MaxBits, MaxSymbols, k, n)
	}
	return &Book{K: k, N: n, Words: make([]float32, n<<k)}, nil
}

// Word returns the symbols of a message, from 0 to 2^K - 1, without a copy.
func (b *Book) Word(message int) []float32 { return b.Words[message*b.N : (message+1)*b.N] }

// GAM returns disc golden angle modulation: point m, from 1, has radius
// sqrt(2m / (order+1)) and turns m times by the golden angle, so that the points
// cover a disc evenly. order is a power of two, and each point is sent
// oversampling times. See Larsson, "Golden angle modulation: Geometric- and
// probabilistic-shaping", 2017.
func GAM(order, oversampling int) (*Book, error) {
	if bits.OnesCount(uint(order)) != 1 || order < 2 || oversampling < 1 {
		return nil, fmt.Errorf("%d points are not a power of two, or %d is no oversampling", order, oversampling)
	}
	b, err := New(bits.Len(uint(order))-1, 2)
	if err != nil {
		return nil, err
	}
	b.Repeat = oversampling

	for m := 1; m <= order; m++ {
		// A book has unit power on each axis, which is twice the power of the formula.
		radius := math.Sqrt(4 * float64(m) / float64(order+1))
		sin, cos := math.Sincos(math.Pi * (3 - math.Sqrt(5)) * float64(m))
		copy(b.Word(m-1), []float32{float32(radius * cos), float32(radius * sin)})
	}
	return b, nil
}

// Gaussian returns a book of independent Gaussian symbols, scaled to a mean power of exactly 1.
func Gaussian(k, n int, seed uint64) (*Book, error) {
	b, err := New(k, n)
	if err != nil {
		return nil, err
	}

	draws := make([]complex64, len(b.Words)/2)
	dsp.NewRandom(seed, "codebook").AddGaussian(draws, 0, 2)
	gain := math.Sqrt(float64(len(b.Words)) / dsp.Energy(draws))
	dsp.Scale(b.Words, dsp.Components(draws), float32(gain))
	return b, nil
}

// FromBinary lists a binary code's words, with +1 for a 0 and -1 for a 1.
// encode is the EncodeBits of a codecs.Binary.
func FromBinary(k, n int, encode func(code, message []byte)) (*Book, error) {
	b, err := New(k, n)
	if err != nil {
		return nil, err
	}

	messages := make([]byte, k<<k)
	for m := range 1 << k {
		for i := range k {
			messages[m*k+i] = byte(m >> (k - 1 - i) & 1)
		}
	}

	words := make([]byte, n<<k)
	encode(words, messages)
	for i, bit := range words {
		b.Words[i] = 1 - 2*float32(bit)
	}
	return b, nil
}

// Distances returns the least, mean and greatest Euclidean distance between two words.
func (b *Book) Distances() (least, mean, greatest float64) {
	count := 1 << b.K
	difference := make([]float32, b.N)
	least = math.Inf(1)
	for i := range count {
		for j := range i {
			copy(difference, b.Word(i))
			dsp.AddScaled(difference, b.Word(j), -1)
			distance := math.Sqrt(dsp.Dot(difference, difference))

			least = min(least, distance)
			mean += 2 * distance / float64(count*(count-1))
			greatest = max(greatest, distance)
		}
	}
	return least, mean, greatest
}
