package dsp

import (
	"encoding/binary"
	"fmt"
	"unsafe"
)

// Format is a way to store a sample: I then Q, each little-endian.
// All methods but String panic on a value that is not one of the constants.
type Format int

// The formats. Integers span -1 to just under 1.
const (
	CF32 Format = iota // float32
	CI16               // int16 / 32768
	CI8                // int8 / 128
	CU8                // (uint8 - 128) / 128
)

const (
	int16Scale = 1 << 15 // the magnitude of the lowest int16
	int8Scale  = 1 << 7  // the magnitude of the lowest int8

	// Flipping the top bit of a uint8 subtracts 128, and makes it an int8.
	unsignedFlip = 0x80
)

// String returns the format's name in lower case, such as "cf32".
func (f Format) String() string {
	names := [...]string{CF32: "cf32", CI16: "ci16", CI8: "ci8", CU8: "cu8"}
	if f < 0 || int(f) >= len(names) {
		return fmt.Sprintf("Format(%d)", int(f))
	}
	return names[f]
}

// Size returns the bytes in one sample.
func (f Format) Size() int { return [...]int{CF32: 8, CI16: 4, CI8: 2, CU8: 2}[f] }

// Decode fills dst from src. An integer's full scale becomes fullScale; CF32
// ignores it. It panics if src has fewer than len(dst) Size bytes.
func (f Format) Decode(dst []complex64, src []byte, fullScale float32) {
	size := len(dst) * f.Size()
	needLength("Format.Decode's src", len(src), size)
	src = src[:size]

	switch f {
	case CF32:
		copy(bytesOf(dst), src)
	case CI16:
		fromInt16(Components(dst), src, fullScale/int16Scale)
	case CI8:
		fromInt8(Components(dst), src, fullScale/int8Scale, 0)
	case CU8:
		fromInt8(Components(dst), src, fullScale/int8Scale, unsignedFlip)
	}
}

// Encode is the inverse of Decode. It rounds to nearest, and returns how many
// components it had to saturate. In an integer format, NaN becomes the lowest
// value and is counted. It panics if dst has fewer than len(src) Size bytes.
func (f Format) Encode(dst []byte, src []complex64, fullScale float32) (clipped int) {
	size := len(src) * f.Size()
	needLength("Format.Encode's dst", len(dst), size)
	dst = dst[:size]

	switch f {
	case CI16:
		return toInt16(dst, Components(src), int16Scale/fullScale)
	case CI8:
		return toInt8(dst, Components(src), int8Scale/fullScale, 0)
	case CU8:
		return toInt8(dst, Components(src), int8Scale/fullScale, unsignedFlip)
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
	n := vectorPart(len(dst), valueGroup)
	if n > 0 {
		fromInt16Kernel(dst[:n], src, scale)
	}
	for i := n; i < len(dst); i++ {
		code := int16(binary.LittleEndian.Uint16(src[2*i:]))
		dst[i] = float32(code) * scale
	}
}

func fromInt8(dst []float32, src []byte, scale float32, flip byte) {
	n := vectorPart(len(dst), valueGroup)
	if n > 0 {
		fromInt8Kernel(dst[:n], src, scale, uint32(flip))
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(int8(src[i]^flip)) * scale
	}
}

func toInt16(dst []byte, src []float32, scale float32) (clipped int) {
	n := vectorPart(len(src), valueGroup)
	if n > 0 {
		clipped = toInt16Kernel(dst, src[:n], scale)
	}
	for i := n; i < len(src); i++ {
		code := saturate(src[i]*scale, int16Scale, &clipped)
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(code))
	}
	return clipped
}

func toInt8(dst []byte, src []float32, scale float32, flip byte) (clipped int) {
	n := vectorPart(len(src), valueGroup)
	if n > 0 {
		clipped = toInt8Kernel(dst, src[:n], scale, uint32(flip))
	}
	for i := n; i < len(src); i++ {
		code := saturate(src[i]*scale, int8Scale, &clipped)
		dst[i] = byte(code) ^ flip
	}
	return clipped
}

// saturate rounds v to an integer from -limit to limit-1, and adds one to
// clipped if it did not fit.
func saturate(v, limit float32, clipped *int) int32 {
	rounded := round(v)
	kept := clamp(rounded, -limit, limit-1)
	if kept != rounded {
		*clipped++
	}
	return int32(kept)
}
