package dsp

import (
	"encoding/binary"
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// gaussGroup is the most samples that a Gaussian kernel makes in one step.
const gaussGroup = 16

// AddGaussian adds complex Gaussian noise of the given power (half of it on I,
// half on Q) to x, whose first sample has index at.
//
// Sample i is the Box-Muller transform of bytes 8i to 8i+7 of the stream, with
// 41 bits for the radius and 22 for the angle. The tail is therefore Gaussian
// out to 7.6 standard deviations, beyond which lies a probability of 2e-13.
func (r *Random) AddGaussian(x []complex64, at int64, power float64) {
	sigma := float32(math.Sqrt(power / 2))
	for len(x) > 0 {
		n := min(len(x), len(r.scratch)/8-gaussGroup) &^ (gaussGroup - 1)
		if n > 0 {
			gauss(x[:n], r.window(uint64(at)/2, int(at%2)*8, 8*n), sigma)
		} else {
			n = copy(r.edge[:], x)
			gauss(r.edge[:], r.window(uint64(at)/2, int(at%2)*8, 8*gaussGroup), sigma)
			copy(x, r.edge[:])
		}
		x, at = x[n:], at+int64(n)
	}
}

func gauss(x []complex64, random []byte, sigma float32) {
	switch isa.Active {
	case isa.AVX512:
		gaussAVX512(x, random, sigma)
	case isa.AVX2:
		gaussAVX2(x, random, sigma)
	default:
		gaussGo(x, random, sigma)
	}
}

// gaussGo rounds wherever the kernels do, so that every CPU draws the same noise.
func gaussGo(x []complex64, random []byte, sigma float32) {
	const rootHalf, sign = 0x3f3504f3, 1 << 31
	for i := range x {
		a, b := binary.LittleEndian.Uint32(random[8*i:]), binary.LittleEndian.Uint32(random[8*i+4:])

		// u = m 2^-exponent, with m within a factor of sqrt(2) of 1, and
		// -ln m = 2 atanh(s).
		u := math.Float32bits(fma(float32(b&0x3ff)+0.5, 1.0/1024, float32(a>>1))) - rootHalf
		exponent := float32(31 - int32(u)>>23)
		m := math.Float32frombits(u&0x7fffff + rootHalf)
		s := (1 - m) / (m + 1)
		s2 := s * s
		log := fma(exponent, math.Ln2, s*fma(fma(fma(2.0/7, s2, 2.0/5), s2, 2.0/3), s2, 2))
		radius := sigma * float32(math.Sqrt(float64(log)))

		// The angle is within 45 degrees of zero; cos -+ sin turns it into the
		// first quadrant, and supplies the sqrt(2) that the radius lacks.
		angle := (float32(b&0x3ffffc00) + (512 - (1 << 29))) * (math.Pi / 2 / (1 << 30))
		a2 := angle * angle
		sin := float32(angle * fma(fma(fma(fma(1.0/362880, a2, -1.0/5040), a2, 1.0/120), a2, -1.0/6), a2, 1))
		cos := fma(fma(fma(fma(1.0/40320, a2, -1.0/720), a2, 1.0/24), a2, -1.0/2), a2, 1)
		re := math.Float32frombits(math.Float32bits(radius*(cos-sin)) ^ b&sign)
		im := math.Float32frombits(math.Float32bits(radius*(cos+sin)) ^ b<<1&sign)
		x[i] += complex(re, im)
	}
}
