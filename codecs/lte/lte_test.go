package lte

import (
	"fmt"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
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

func TestEveryInterleaverIsAPermutation(t *testing.T) {
	sizes := 0
	for k := 40; k <= 6144; k += 8 {
		if _, err := NewTurbo(k, 1); err != nil {
			continue
		}
		seen := map[int]bool{}
		for i := range k {
			seen[(qppF1[sizes]*i+qppF2[sizes]*i*i)%k] = true
		}
		check.Equal(t, "distinct places", len(seen), k)
		sizes++
	}
	check.Equal(t, "sizes", sizes, 188)
}
