package dsp

import (
	"crypto/aes"
	"encoding/binary"
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

const (
	gaussGroup = 16 // the most samples that a Gaussian kernel makes in one step
	gaussBytes = 8  // random bytes that make one sample
)

// AddGaussian adds complex Gaussian noise of the given power (half of it on I,
// half on Q) to x, whose first sample has index at. A negative power gives NaN.
//
// Sample i is the Box-Muller transform of bytes 8i to 8i+7 of the stream, with
// 41 bits for the radius and 22 for the angle. The tail is therefore Gaussian
// out to 7.6 standard deviations, beyond which lies a probability of 2e-13.
func (r *Random) AddGaussian(x []complex64, at int64, power float64) {
	const samplesPerBlock = aes.BlockSize / gaussBytes
	sigma := float32(math.Sqrt(power / 2))
	most := len(r.scratch)/gaussBytes - gaussGroup // This leaves room for the skipped bytes.

	for len(x) > 0 {
		block := uint64(at) / samplesPerBlock
		skip := int(at%samplesPerBlock) * gaussBytes
		n := min(len(x), most) &^ (gaussGroup - 1)
		if n > 0 {
			gauss(x[:n], r.window(block, skip, gaussBytes*n), sigma)
		} else {
			// The kernels take only whole groups, so a last, short one is padded.
			n = copy(r.edge[:], x)
			gauss(r.edge[:], r.window(block, skip, gaussBytes*gaussGroup), sigma)
			copy(x, r.edge[:])
		}
		x = x[n:]
		at += int64(n)
	}
}

// gauss adds noise with deviation sigma on I and on Q to whole groups of samples.
func gauss(x []complex64, random []byte, sigma float32) {
	if isa.Vector() {
		gaussKernel(x, random, sigma)
	} else {
		gaussGo(x, random, sigma)
	}
}

// gaussGo is the transform of Box and Muller: if u is uniform between 0 and 1,
// a point at radius sqrt(-2 ln u) and a uniform angle has independent, standard
// Gaussian coordinates. It rejects no draws, so a sample's index tells which
// random bytes are its own.
//
// Those bytes are two words, a and b. The top 31 bits of a and the low 10 of b
// make u. The next 20 bits of b are an angle in the first quadrant, and its top
// two are the signs of I and Q.
//
// It rounds wherever the kernels do, so that every CPU draws the same noise.
func gaussGo(x []complex64, random []byte, sigma float32) {
	const (
		fineMask  = 0x3ff      // the bits of b that go to u
		angleMask = 0x3ffffc00 // the bits of b that go to the angle

		// These describe a float32.
		signBit      = 1 << 31
		mantissaBits = 23
		mantissaMask = 1<<mantissaBits - 1
		rootHalf     = 0x3f3504f3 // the bits of sqrt(1/2)
	)
	for i := range x {
		a := binary.LittleEndian.Uint32(random[gaussBytes*i:])
		b := binary.LittleEndian.Uint32(random[gaussBytes*i+4:])

		// Write u as m 2^-exponent, with m within a factor of sqrt(2) of 1. The
		// half step that is added keeps u from being zero.
		scaled := fma(float32(b&fineMask)+0.5, 1.0/1024, float32(a>>1)) // u 2^31
		split := math.Float32bits(scaled) - rootHalf
		exponent := float32(31 - int32(split)>>mantissaBits)
		m := math.Float32frombits(split&mantissaMask + rootHalf)

		// Then -ln m = 2 atanh(s), whose series needs only four terms.
		s := (1 - m) / (m + 1)
		s2 := s * s
		series := fma(2.0/7, s2, 2.0/5)
		series = fma(series, s2, 2.0/3)
		series = fma(series, s2, 2)
		minusLog := fma(exponent, math.Ln2, s*series)
		radius := sigma * float32(math.Sqrt(float64(minusLog)))

		// Centre the angle on zero, so that short Taylor series cover its 45
		// degrees either way. The 512 is half a step.
		angle := (float32(b&angleMask) + (512 - (1 << 29))) * (math.Pi / 2 / (1 << 30))
		angle2 := angle * angle
		sin := fma(1.0/362880, angle2, -1.0/5040)
		sin = fma(sin, angle2, 1.0/120)
		sin = fma(sin, angle2, -1.0/6)
		sin = fma(sin, angle2, 1)
		sin = float32(angle * sin) // The conversion keeps the product from being fused.
		cos := fma(1.0/40320, angle2, -1.0/720)
		cos = fma(cos, angle2, 1.0/24)
		cos = fma(cos, angle2, -1.0/2)
		cos = fma(cos, angle2, 1)

		// The difference and the sum turn the point by 45 degrees, into the first
		// quadrant, and supply the sqrt(2) that the radius lacks.
		re := math.Float32bits(radius*(cos-sin)) ^ (b & signBit)
		im := math.Float32bits(radius*(cos+sin)) ^ (b << 1 & signBit)
		x[i] += complex(math.Float32frombits(re), math.Float32frombits(im))
	}
}
