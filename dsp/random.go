package dsp

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"golang.org/x/sys/cpu"

	"github.com/iqloop/iqloop/internal/isa"
)

// Random is an endless random stream that can be read at any position, so what
// it gives does not depend on how a signal is cut into frames or processes.
//
// Bytes 16i to 16i+15 are the AES-128 encryption of i as a little-endian
// integer. The key is the first half of the SHA-256 of the seed (8 bytes,
// little-endian) followed by the stream's name.
type Random struct {
	cipher  cipher.Block
	keys    [176]byte
	scratch [8192]byte
	edge    [gaussGroup]complex64
}

// keystreamUnit is the most bytes that a keystream kernel makes in one step.
const keystreamUnit = 512

// NewRandom returns the stream with this seed and name. Streams that differ in
// either are independent.
func NewRandom(seed uint64, name string) *Random {
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, seed), name...))
	block, err := aes.NewCipher(sum[:16])
	if err != nil {
		panic(err) // only a key of the wrong length fails
	}
	return &Random{cipher: block, keys: expandKey([16]byte(sum[:16]))}
}

// Bytes fills dst with the stream from byte position at.
func (r *Random) Bytes(dst []byte, at int64) {
	for len(dst) > 0 {
		n := copy(dst, r.window(uint64(at)/16, int(at%16), len(dst)))
		dst, at = dst[n:], at+int64(n)
	}
}

// window returns up to want bytes that start skip bytes into a cipher block.
func (r *Random) window(block uint64, skip, want int) []byte {
	end := min(skip+want, len(r.scratch))
	whole := r.scratch[:(end+keystreamUnit-1)/keystreamUnit*keystreamUnit]
	switch {
	case isa.Active == isa.AVX512 && cpu.X86.HasAVX512VAES:
		keystreamAVX512(whole, &r.keys, block)
	case isa.Active >= isa.AVX2:
		keystreamAVX2(whole, &r.keys, block)
	default:
		for i := 0; i < end; i += 16 {
			b := whole[i : i+16]
			binary.LittleEndian.PutUint64(b, block+uint64(i/16))
			clear(b[8:])
			r.cipher.Encrypt(b, b)
		}
	}
	return r.scratch[skip:end]
}

// expandKey is the key schedule of FIPS 197, which crypto/aes does not export.
func expandKey(key [16]byte) (keys [176]byte) {
	copy(keys[:], key[:])
	for i, rcon := 16, byte(1); i < len(keys); i += 4 {
		t := [4]byte(keys[i-4 : i])
		if i%16 == 0 {
			t = [4]byte{sbox(t[1]) ^ rcon, sbox(t[2]), sbox(t[3]), sbox(t[0])}
			rcon = gfMultiply(rcon, 2)
		}
		for j := range t {
			keys[i+j] = keys[i+j-16] ^ t[j]
		}
	}
	return keys
}

func sbox(b byte) byte {
	inverse := byte(1)
	for range 7 { // b^254 = b^2 b^4 ... b^128
		b = gfMultiply(b, b)
		inverse = gfMultiply(inverse, b)
	}
	out := byte(0x63)
	for turn := range 5 {
		out ^= bits.RotateLeft8(inverse, turn)
	}
	return out
}

func gfMultiply(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1b*(a>>7)
	}
	return product
}
