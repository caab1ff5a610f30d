package packed

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAgainstSingleBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 32).Draw(t, "width")
		words := rapid.SliceOf(rapid.Uint32Max(1<<width-1)).Draw(t, "words")
		data, back := make([]byte, Size(len(words)*width)), make([]uint32, len(words))
		Pack(data, words, width)
		Unpack(back, data, width)
		if !slices.Equal(words, back) {
			t.Fatalf("came back as %v", back)
		}
		var ones, nonzero int64
		for i := range len(words) * width {
			want := byte(words[i/width] >> (width - 1 - i%width) & 1)
			if ones += int64(want); Bit(data, i) != want {
				t.Fatalf("bit %d is wrong", i)
			}
			if i%width == 0 && words[i/width] != 0 {
				nonzero++
			}
		}
		if bits, blocks := Errors(data, make([]byte, len(data)), len(words)*width, width); bits != ones || blocks != nonzero {
			t.Fatalf("%d bits and %d blocks differ, want %d and %d", bits, blocks, ones, nonzero)
		}
		shifted := append(slices.Clone(data), 0)
		ShiftRight(shifted, width%8)
		ShiftLeft(shifted, width%8)
		if !slices.Equal(shifted[:len(data)], data) {
			t.Fatal("shifts do not undo each other")
		}
	})
}
