package codebook_test

import (
	"testing"

	"github.com/iqloop/iqloop/codecs/bch"
	"github.com/iqloop/iqloop/codecs/codebook"
	"github.com/iqloop/iqloop/internal/check"
)

func TestDistancesOfHammingAndGolay(t *testing.T) {
	hamming, err := bch.New(7, 4)
	check.OK(t, err)
	book, err := codebook.FromBinary(4, 7, hamming.NewEncoder().EncodeBits)
	check.OK(t, err)
	least, mean, greatest := book.Distances()
	check.Near(t, "least", least, 3.464, 1e-3) // Vedula et al., table 3
	check.Near(t, "mean", mean, 3.836, 1e-3)
	check.Near(t, "greatest", greatest, 5.292, 1e-3)

	golay, err := bch.Golay(true)
	check.OK(t, err)
	book, err = codebook.FromBinary(12, 24, golay.NewEncoder().EncodeBits)
	check.OK(t, err)
	weights := map[int]int{}
	for m := range 1 << 12 {
		weight := 0
		for _, symbol := range book.Word(m) {
			weight += int(1-symbol) / 2
		}
		weights[weight]++
	}
	check.Equal(t, "weights 8, 12 and 16", [3]int{weights[8], weights[12], weights[16]}, [3]int{759, 2576, 759})
}
