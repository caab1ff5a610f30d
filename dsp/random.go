package dsp

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"

	"github.com/iqloop/iqloop/internal/isa"
)

// Random is an endless random stream that can be read at any position, so what
// it gives does not depend on how a signal is cut into frames or processes.
//
// It is a cipher in counter mode, which needs no state but the position.
// Bytes 16i to 16i+15 are the AES-128 encryption of i as a little-endian
// integer. The key is the first half of the SHA-256 of the seed (8 bytes,
// little-endian) followed by the stream's name.
type Random struct {
	cipher  cipher.Block
	keys    [roundKeyBytes]byte      // the cipher's key, expanded for the kernels
	scratch [16 * keystreamUnit]byte // the part of the stream in hand
	edge    [gaussGroup]complex64    // a last, short group of noise is padded here
}

// keystreamUnit is the most bytes that a keystream kernel makes in one step.
const keystreamUnit = 512

// NewRandom returns the stream with this seed and name. Streams that differ in
// either are independent.
func NewRandom(seed uint64, name string) *Random {
	identity := binary.LittleEndian.AppendUint64(nil, seed)
	identity = append(identity, name...)
	hash := sha256.Sum256(identity)
	key := [keyBytes]byte(hash[:keyBytes])

	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // Only a key of the wrong length fails.
	}
	return &Random{cipher: block, keys: expandKey(key)}
}

// Bytes fills dst with the stream from byte position at.
func (r *Random) Bytes(dst []byte, at int64) {
	for len(dst) > 0 {
		block := uint64(at) / aes.BlockSize
		skip := int(at % aes.BlockSize)
		n := copy(dst, r.window(block, skip, len(dst)))
		dst = dst[n:]
		at += int64(n)
	}
}

// window returns up to want bytes that start skip bytes into a cipher block.
// They are valid until the next call.
func (r *Random) window(block uint64, skip, want int) []byte {
	end := min(skip+want, len(r.scratch))
	units := (end + keystreamUnit - 1) / keystreamUnit
	whole := r.scratch[:units*keystreamUnit]

	if isa.Vector() {
		keystreamKernel(whole, &r.keys, block)
	} else {
		r.keystreamGo(whole[:(end+aes.BlockSize-1)&^(aes.BlockSize-1)], block)
	}
	return r.scratch[skip:end]
}

// keystreamGo fills dst, which is whole cipher blocks, with the stream from a block on.
// It writes all the counters first, since a CPU is slow to read as one what it has only
// just written in parts.
func (r *Random) keystreamGo(dst []byte, block uint64) {
	clear(dst)
	for i := 0; i < len(dst); i += aes.BlockSize {
		binary.LittleEndian.PutUint64(dst[i:], block)
		block++
	}
	for i := 0; i < len(dst); i += aes.BlockSize {
		counter := dst[i : i+aes.BlockSize]
		r.cipher.Encrypt(counter, counter)
	}
}
