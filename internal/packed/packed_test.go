package packed

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestSpreadAndGatherAgainstSingleBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		single := rapid.SliceOf(rapid.ByteMax(1)).Draw(t, "bits")
		data := make([]byte, Size(len(single)))
		Gather(data, single)
		for i, want := range single {
			if Bit(data, i) != want {
				t.Fatalf("bit %d is wrong", i)
			}
		}

		back := make([]byte, len(single))
		Spread(back, data)
		if !slices.Equal(back, single) {
			t.Fatalf("came back as %v", back)
		}
	})
}

func TestAgainstSingleBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 32).Draw(t, "width")
		words := rapid.SliceOf(rapid.Uint32Max(1<<width-1)).Draw(t, "words")
		data := make([]byte, Size(len(words)*width))
		back := make([]uint32, len(words))
		Pack(data, words, width)
		Unpack(back, data, width)
		if !slices.Equal(words, back) {
			t.Fatalf("came back as %v", back)
		}
		var ones, nonzero int64
		for i := range len(words) * width {
			want := byte(words[i/width] >> (width - 1 - i%width) & 1)
			ones += int64(want)
			if Bit(data, i) != want {
				t.Fatalf("bit %d is wrong", i)
			}
			if i%width == 0 && words[i/width] != 0 {
				nonzero++
			}
		}
		bits, blocks := Errors(data, make([]byte, len(data)), len(words)*width, width)
		if bits != ones || blocks != nonzero {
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

func TestWrongBlocksNamesEachBlockOnce(t *testing.T) {
	a, b := make([]byte, 10), make([]byte, 10)
	for _, bit := range []int{0, 2, 63, 64, 70, 79} { // the last lies beyond the end
		b[bit/8] |= 0x80 >> (bit % 8)
	}
	var got [][2]int
	for block, bitErrors := range WrongBlocks(a, b, 78, 6) {
		got = append(got, [2]int{block, bitErrors})
	}
	if want := [][2]int{{0, 2}, {10, 2}, {11, 1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
