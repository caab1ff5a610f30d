// Package packed handles messages as packed bits: eight in a byte, the most
// significant first. It converts them to and from words and single bits, shifts
// them, and counts the errors between two of them.
//
// Every function accepts empty slices, and panics if one slice is too short for
// what the other asks of it.
package packed

import (
	"encoding/binary"
	"iter"
	"math/bits"
)

// Size returns how many bytes hold n bits.
func Size(n int) int { return (n + 7) / 8 }

// Unpack cuts src into len(dst) words of width bits, at most 32.
func Unpack(dst []uint32, src []byte, width int) {
	var held uint64 // its lowest bits have been read but not yet written
	have := 0       // how many those are
	mask := uint64(1)<<width - 1
	for i := range dst {
		if have < width && len(src) >= 4 {
			held = held<<32 | uint64(binary.BigEndian.Uint32(src))
			src = src[4:]
			have += 32
		}
		for have < width {
			held = held<<8 | uint64(src[0])
			src = src[1:]
			have += 8
		}

		have -= width
		dst[i] = uint32(held >> (have & 63) & mask) // & 63 spares the test for a longer shift
	}
}

// Pack is the inverse of Unpack. Each word must fit in width bits. The last
// byte is padded with zeros.
func Pack(dst []byte, src []uint32, width int) {
	var held uint64 // its lowest bits have been read but not yet written
	have := 0       // how many those are
	for _, word := range src {
		held = held<<(width&63) | uint64(word)
		have += width
		if have >= 32 {
			have -= 32
			binary.BigEndian.PutUint32(dst, uint32(held>>(have&63)))
			dst = dst[4:]
		}
	}

	held <<= 64 - have
	for i := range Size(have) {
		dst[i] = byte(held >> (56 - 8*i))
	}
}

// Bit returns bit i of src.
func Bit(src []byte, i int) byte { return src[i>>3] >> (7 - i&7) & 1 }

// ShiftLeft drops the first n bits of x, fewer than 8, and fills its end with zeros.
func ShiftLeft(x []byte, n int) {
	if n == 0 {
		return
	}
	var next byte
	for i := len(x) - 1; i >= 0; i-- {
		current := x[i]
		x[i] = current<<n | next>>(8-n)
		next = current
	}
}

// ShiftRight puts n zero bits, fewer than 8, in front of x, and drops its last n bits.
func ShiftRight(x []byte, n int) {
	if n == 0 {
		return
	}
	var previous byte
	for i, current := range x {
		x[i] = current>>n | previous<<(8-n)
		previous = current
	}
}

// Errors compares the first n bits of a and b. It returns how many bits differ,
// and how many blocks of blockBits, at least 1, hold a difference.
func Errors(a, b []byte, n, blockBits int) (bitErrors, blockErrors int64) {
	counted := 0 // the end of the last block found wrong
	for at := 0; at < n; at += 64 {
		diff := word(a[at/8:]) ^ word(b[at/8:])
		if n-at < 64 {
			diff &^= 1<<(64-(n-at)) - 1 // bits beyond n do not count
		}
		bitErrors += int64(bits.OnesCount64(diff))

		for diff != 0 {
			lead := bits.LeadingZeros64(diff)
			diff &^= 1 << (63 - lead)
			i := at + lead
			if i >= counted {
				blockErrors++
				counted = i - i%blockBits + blockBits
			}
		}
	}
	return bitErrors, blockErrors
}

// WrongBlocks yields the number of each block that Errors counts, with how many of its bits differ.
func WrongBlocks(a, b []byte, n, blockBits int) iter.Seq2[int, int] {
	return func(yield func(block, bitErrors int) bool) {
		block, count := 0, 0
		for at := 0; at < n; at += 64 {
			for diff := word(a[at/8:]) ^ word(b[at/8:]); diff != 0; {
				lead := bits.LeadingZeros64(diff)
				diff &^= 1 << (63 - lead)
				if at+lead >= n {
					break
				}
				if next := (at + lead) / blockBits; next != block {
					if count > 0 && !yield(block, count) {
						return
					}
					block, count = next, 0
				}
				count++
			}
		}
		if count > 0 {
			yield(block, count)
		}
	}
}

// word returns the first eight bytes of x, padded with zeros if it has fewer.
func word(x []byte) uint64 {
	if len(x) >= 8 {
		return binary.BigEndian.Uint64(x)
	}
	var padded [8]byte
	copy(padded[:], x)
	return binary.BigEndian.Uint64(padded[:])
}

const (
	// diagonal has every ninth bit set. Multiplying by it lays down eight copies
	// of a number, each a byte and a bit above the last. That moves the eight
	// bits of a byte into eight bytes, or back, in one step.
	diagonal = 0x8040201008040201
	// lowBits has the lowest bit of each byte set.
	lowBits = 0x0101010101010101
)

// Spread writes each of the first len(dst) bits of src as a byte, 0 or 1.
func Spread(dst, src []byte) {
	whole := len(dst) / 8
	for i, b := range src[:whole] {
		binary.LittleEndian.PutUint64(dst[8*i:], (uint64(b)*diagonal)>>7&lowBits)
	}
	for i := 8 * whole; i < len(dst); i++ {
		dst[i] = Bit(src, i)
	}
}

// Gather is the inverse of Spread. It pads the last byte with zeros.
func Gather(dst, src []byte) {
	for i := range Size(len(src)) {
		eight := bits.ReverseBytes64(word(src[8*i:]))
		dst[i] = byte((eight * diagonal) >> 56)
	}
}
