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
// It rounds wherever the kernels do, so that every CPU draws the same noise. A
// sample is a long chain of steps that wait for each other, so each part of it is
// done for a group of samples, which a CPU can overlap.
func gaussGo(x []complex64, random []byte, sigma float32) {
	var radii, angles, sines, cosines [gaussGroup]float32
	for ; len(x) > 0; x, random = x[gaussGroup:], random[gaussGroup*gaussBytes:] {
		words := (*[gaussGroup * gaussBytes]byte)(random)
		gaussRadii(&radii, words)
		for i := range angles {
			// Centre the angle on zero, so that short Taylor series cover its 45
			// degrees either way. The 512 is half a step.
			b := binary.LittleEndian.Uint32(words[gaussBytes*i+4:])
			angles[i] = float32(int32(b&angleMask)+(512-1<<29)) * (math.Pi / 2 / (1 << 30))
		}
		gaussSincos(&sines, &cosines, &angles)

		for i := range (*[gaussGroup]complex64)(x) {
			// The difference and the sum turn the point by 45 degrees, into the first
			// quadrant, and supply the sqrt(2) that the radius lacks.
			radius := sigma * float32(math.Sqrt(float64(radii[i])))
			sin, cos := float32(angles[i]*sines[i]), cosines[i] // The conversion keeps the product from being fused.
			signs := quadrants[words[gaussBytes*i+7]>>6]
			x[i] += complex(radius*(cos-sin)*real(signs), radius*(cos+sin)*imag(signs))
		}
	}
}

const (
	fineMask  = 0x3ff      // the bits of b that go to u
	angleMask = 0x3ffffc00 // the bits of b that go to the angle
)

// quadrants has the signs of I and Q for the top two bits of b.
var quadrants = [4]complex64{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i}

// gaussRadii sets each result to -ln u.
func gaussRadii(results *[gaussGroup]float32, words *[gaussGroup * gaussBytes]byte) {
	const ( // These describe a float32.
		mantissaBits = 23
		mantissaMask = 1<<mantissaBits - 1
		rootHalf     = 0x3f3504f3 // the bits of sqrt(1/2)
	)
	var ratios [gaussGroup]float32
	var exponents [gaussGroup]uint8
	for i := range ratios {
		a := binary.LittleEndian.Uint32(words[gaussBytes*i:])
		b := binary.LittleEndian.Uint32(words[gaussBytes*i+4:])

		// Write u as m 2^-exponent, with m within a factor of sqrt(2) of 1. The
		// half step that is added keeps u from being zero.
		scaled := float32(int32(a>>1)) + fineSteps[b&fineMask] // u 2^31
		split := math.Float32bits(scaled) - rootHalf
		exponents[i] = uint8(31 - int32(split)>>mantissaBits)
		m := math.Float32frombits(split&mantissaMask + rootHalf)
		ratios[i] = (1 - m) / (m + 1)
	}

	// Then -ln m = 2 atanh(s), whose series needs only four terms.
	second, third := atanhSteps[0], atanhSteps[1]
	for i, s := range ratios {
		s2 := float64(s * s)
		series := third.apply(second.apply(float64(float32(2.0/7)), s2), s2)
		results[i] = float32(logsOfTwo[exponents[i]] + float64(s*float32(series*s2+2)))
	}
}

// gaussSincos sets the cosine of each angle, and its sine over the angle. For no angle
// does it matter whether the first step of a series is fused.
func gaussSincos(sines, cosines, angles *[gaussGroup]float32) {
	sin3, sin4, cos3, cos4 := sinSteps[0], sinSteps[1], cosSteps[0], cosSteps[1]
	for i, angle := range angles {
		square := angle * angle
		sin, cos := float64(1.0/362880*square-1.0/5040), float64(1.0/40320*square-1.0/720)
		x := float64(square)
		sines[i] = float32(sin4.apply(sin3.apply(sin, x), x)*x + 1)
		cosines[i] = float32(cos4.apply(cos3.apply(cos, x), x)*x + 1)
	}
}

// hornerStep is [fma] with a constant c, for values of float32 that are held as float64.
// It needs no conversion: the product is exact, and beside a shift of the right size a
// float64 keeps just the bits that a float32 would.
type hornerStep struct{ shifted, shift float64 }

// newHornerStep returns the step whose results are from power, a power of two, to twice that in size.
func newHornerStep(c float32, power float64) hornerStep {
	const extraBits = 52 - 23
	shift := 1.5 * (1 << extraBits) * power
	return hornerStep{shifted: float64(c) + shift, shift: shift}
}

func (h hornerStep) apply(a, b float64) float64 { return a*b + h.shifted - h.shift }

var (
	atanhSteps = [2]hornerStep{newHornerStep(2.0/5, 0x1p-2), newHornerStep(2.0/3, 0x1p-1)}
	sinSteps   = [2]hornerStep{newHornerStep(1.0/120, 0x1p-7), newHornerStep(-1.0/6, 0x1p-3)}
	cosSteps   = [2]hornerStep{newHornerStep(1.0/24, 0x1p-5), newHornerStep(-1.0/2, 0x1p-2)}
)

// Looking these up is faster than converting an integer.
var fineSteps, logsOfTwo = func() (fine [fineMask + 1]float32, logs [math.MaxUint8 + 1]float64) {
	for i := range fine {
		fine[i] = (float32(i) + 0.5) / float32(len(fine))
	}
	for i := range logs {
		logs[i] = float64(i) * float64(float32(math.Ln2))
	}
	return fine, logs
}()
