// Package packed handles messages as packed bits, most significant first.
package packed

import (
	"encoding/binary"
	"math/bits"
)

// Size returns the bytes that hold n bits.
func Size(n int) int { return (n + 7) / 8 }

// Unpack cuts src into len(dst) words of width bits, at most 32.
func Unpack(dst []uint32, src []byte, width int) {
	var held uint64
	have, mask := 0, uint64(1)<<width-1
	for i := range dst {
		if have < width && len(src) >= 4 {
			held, src, have = held<<32|uint64(binary.BigEndian.Uint32(src)), src[4:], have+32
		}
		for ; have < width; have += 8 {
			held, src = held<<8|uint64(src[0]), src[1:]
		}
		have -= width
		dst[i] = uint32(held >> (have & 63) & mask)
	}
}

// Pack is the inverse of Unpack. It pads the last byte with zeros.
func Pack(dst []byte, src []uint32, width int) {
	var held uint64
	have := 0
	for _, word := range src {
		held, have = held<<(width&63)|uint64(word), have+width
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

// ShiftLeft drops the first n bits of x, fewer than 8.
func ShiftLeft(x []byte, n int) {
	if n == 0 {
		return
	}
	var next byte
	for i := len(x) - 1; i >= 0; i-- {
		x[i], next = x[i]<<n|next>>(8-n), x[i]
	}
}

// ShiftRight puts n zero bits, fewer than 8, in front of x.
func ShiftRight(x []byte, n int) {
	if n == 0 {
		return
	}
	var previous byte
	for i := range x {
		x[i], previous = x[i]>>n|previous<<(8-n), x[i]
	}
}

// Errors compares the first n bits of a and b, in blocks of blockBits.
func Errors(a, b []byte, n, blockBits int) (bitErrors, blockErrors int64) {
	counted := 0 // the end of the last block found wrong
	for at := 0; at < n; at += 64 {
		diff := word(a[at/8:]) ^ word(b[at/8:])
		if n-at < 64 {
			diff &^= 1<<(64-(n-at)) - 1
		}
		bitErrors += int64(bits.OnesCount64(diff))
		for diff != 0 {
			lead := bits.LeadingZeros64(diff)
			diff &^= 1 << (63 - lead)
			if i := at + lead; i >= counted {
				blockErrors++
				counted = i - i%blockBits + blockBits
			}
		}
	}
	return bitErrors, blockErrors
}

func word(x []byte) uint64 {
	if len(x) >= 8 {
		return binary.BigEndian.Uint64(x)
	}
	var padded [8]byte
	copy(padded[:], x)
	return binary.BigEndian.Uint64(padded[:])
}

// Spread writes each of the first len(dst) bits of src as a byte.
func Spread(dst, src []byte) {
	whole := len(dst) / 8
	for i, b := range src[:whole] {
		binary.LittleEndian.PutUint64(dst[8*i:], uint64(b)*0x8040201008040201>>7&0x0101010101010101)
	}
	for i := 8 * whole; i < len(dst); i++ {
		dst[i] = Bit(src, i)
	}
}

// Gather is the inverse of Spread. It pads the last byte with zeros.
func Gather(dst, src []byte) {
	for i := range Size(len(src)) {
		dst[i] = byte(bits.ReverseBytes64(word(src[8*i:])) * 0x8040201008040201 >> 56)
	}
}
