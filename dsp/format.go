package dsp

import (
	"encoding/binary"
	"unsafe"
)

// Format is a way to store a sample: I then Q, each little-endian.
type Format int

// The formats. Integers span -1 to just under 1.
const (
	CF32 Format = iota // float32
	CI16               // int16 / 32768
	CI8                // int8 / 128
	CU8                // (uint8 - 128) / 128
)

func (f Format) String() string { return [...]string{"cf32", "ci16", "ci8", "cu8"}[f] }

// Size returns the bytes in one sample.
func (f Format) Size() int { return [...]int{8, 4, 2, 2}[f] }

// Decode fills dst from src. An integer's full scale becomes fullScale; CF32
// ignores it.
func (f Format) Decode(dst []complex64, src []byte, fullScale float32) {
	src = src[:len(dst)*f.Size()]
	switch f {
	case CF32:
		copy(bytesOf(dst), src)
	case CI16:
		fromInt16(Components(dst), src, fullScale/32768)
	case CI8:
		fromInt8(Components(dst), src, fullScale/128, 0)
	case CU8:
		fromInt8(Components(dst), src, fullScale/128, 0x80)
	}
}

// Encode is the inverse of Decode. It rounds to nearest, and returns how many
// components it had to saturate.
func (f Format) Encode(dst []byte, src []complex64, fullScale float32) (clipped int) {
	dst = dst[:len(src)*f.Size()]
	switch f {
	case CI16:
		return toInt16(dst, Components(src), 32768/fullScale)
	case CI8:
		return toInt8(dst, Components(src), 128/fullScale, 0)
	case CU8:
		return toInt8(dst, Components(src), 128/fullScale, 0x80)
	default:
		copy(dst, bytesOf(src))
		return 0
	}
}

// bytesOf views samples as CF32 bytes, which holds on little-endian CPUs.
func bytesOf(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

func fromInt16(dst []float32, src []byte, scale float32) {
	n := vectorPart(len(dst))
	if n > 0 {
		fromInt16AVX2(dst[:n], src, scale)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(int16(binary.LittleEndian.Uint16(src[2*i:]))) * scale
	}
}

func fromInt8(dst []float32, src []byte, scale float32, flip byte) {
	n := vectorPart(len(dst))
	if n > 0 {
		fromInt8AVX2(dst[:n], src, scale, uint32(flip))
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(int8(src[i]^flip)) * scale
	}
}

func toInt16(dst []byte, src []float32, scale float32) (clipped int) {
	n := vectorPart(len(src))
	if n > 0 {
		clipped = toInt16AVX2(dst, src[:n], scale)
	}
	for i := n; i < len(src); i++ {
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(saturate(src[i]*scale, 32768, &clipped)))
	}
	return clipped
}

func toInt8(dst []byte, src []float32, scale float32, flip byte) (clipped int) {
	n := vectorPart(len(src))
	if n > 0 {
		clipped = toInt8AVX2(dst, src[:n], scale, uint32(flip))
	}
	for i := n; i < len(src); i++ {
		dst[i] = byte(saturate(src[i]*scale, 128, &clipped)) ^ flip
	}
	return clipped
}

func saturate(v, limit float32, clipped *int) int32 {
	rounded := round(v)
	kept := clamp(rounded, -limit, limit-1)
	if kept != rounded {
		*clipped++
	}
	return int32(kept)
}
