package lte

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/codecs/internal/codetest"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/isa"
)

func TestTheResponseToOneBitIsThePolynomials(t *testing.T) {
	code, err := NewConvolutional(8, 3)
	check.OK(t, err)
	word := make([]byte, 24)
	code.EncodeBits(word, []byte{0, 0, 0, 0, 0, 0, 0, 1}) // the last bit, so that the tail bites
	var polynomials [3]int
	for i := range 21 {
		polynomials[i%3] = polynomials[i%3]<<1 | int(word[(21+i)%24])
	}
	check.Equal(t, "polynomials", fmt.Sprintf("%o", polynomials), "[133 171 165]")
}

func TestBothCodesAreBinaries(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		codetest.Binary(t, newTurbo(t, 40, 4))
		codetest.Binary(t, newTurbo(t, 264, 4))

		for _, outputs := range []int{2, 3} {
			convolutional, err := NewConvolutional(20, outputs)
			check.OK(t, err)
			codetest.Binary(t, convolutional)
		}
	})
}

// The free distance is 15 with three outputs and 10 with two, so any 7 or 4
// wrong signs are corrected, even if they are close together or wrap round the end.
func TestViterbiCorrectsHalfTheFreeDistance(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for outputs, errors := range map[int]int{3: 7, 2: 4} {
			code, err := NewConvolutional(40, outputs)
			check.OK(t, err)
			k, n := code.Sizes()
			rng := rand.New(rand.NewPCG(1, 2))
			message := make([]byte, k)
			decoded := make([]byte, k)
			word := make([]byte, n)

			for start := range n {
				for i := range message {
					message[i] = byte(rng.IntN(2))
				}
				code.EncodeBits(word, message)
				for _, offset := range rng.Perm(3 * errors)[:errors] {
					word[(start+offset)%n] ^= 1
				}
				code.DecodeRatios(decoded, codetest.Ratios(word))
				check.Equal(t, "corrected", slices.Equal(decoded, message), true)
			}
		}
	})
}

func TestTheViterbiKernelEqualsItsTwin(t *testing.T) {
	code, err := NewConvolutional(50, 3)
	check.OK(t, err)
	k, n := code.Sizes()
	rng := rand.New(rand.NewPCG(1, 2))
	llr := make([]float32, laneCount*n)
	for i := range llr {
		llr[i] = float32(rng.NormFloat64())
		if i < n {
			llr[i] = float32(rng.IntN(3) - 1) // the first block is full of ties
		}
	}

	var twin [][stateCount]byte
	isa.Each(func(level isa.Level) {
		code.DecodeRatios(make([]byte, laneCount*k), llr)
		if level == isa.Go {
			twin = slices.Clone(code.choices)
		}
		check.Equal(t, fmt.Sprint(level, " chooses as Go does"), slices.Equal(code.choices, twin), true)
	})
}

func TestEveryInterleaverIsAPermutation(t *testing.T) {
	sizes := 0
	for k := 40; k <= 6144; k += 8 {
		order, err := interleaver(k)
		if err != nil {
			continue
		}
		seen := map[int32]bool{}
		for _, place := range order {
			seen[place] = true
		}
		check.Equal(t, "distinct places", len(seen), k)
		sizes++
	}
	check.Equal(t, "sizes", sizes, 188)
}
