package dsp

import (
	"bytes"
	"crypto/aes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/isa"
)

func TestBytesAreAES(t *testing.T) {
	key := sha256.Sum256([]byte("\x07\x00\x00\x00\x00\x00\x00\x00name"))
	block, err := aes.NewCipher(key[:16])
	check.OK(t, err)
	const first = 1<<32 - 100 // the counter carries into its upper half
	want := make([]byte, 20000)
	for i := 0; i < len(want); i += 16 {
		binary.LittleEndian.PutUint64(want[i:], uint64(first+i/16))
		block.Encrypt(want[i:], want[i:])
	}
	same := func(t *testing.T) {
		got := make([]byte, len(want)-5)
		NewRandom(7, "name").Bytes(got, 16*first+5)
		check.Equal(t, "same bytes", bytes.Equal(got, want[5:]), true)
	}
	check.Kernels(t, same)

	if isa.VectorAES {
		isa.VectorAES = false
		defer func() { isa.VectorAES = true }()
		t.Run("without the optional AES instructions", same)
	}
}

// The far tail cannot be counted in a test, but the transform that makes it
// can be compared with exact Box-Muller all the way out.
func TestGaussIsBoxMullerOutToTheTail(t *testing.T) {
	const n = 1 << 16
	rng := rand.New(rand.NewPCG(1, 1))
	random := make([]byte, 8*n)
	want := make([]complex64, n)
	for i := range want {
		// Shifting a, and at times clearing the fine bits of b, reaches the smallest u.
		a := rng.Uint32() >> (i % 33)
		b := rng.Uint32()
		if i%66 == 32 {
			b &^= 0x3ff
		}
		binary.LittleEndian.PutUint64(random[8*i:], uint64(a)|uint64(b)<<32)
		u := (float64(a>>1) + (float64(b&0x3ff)+0.5)/1024) / (1 << 31)
		sin, cos := math.Sincos((float64(b>>10&0xfffff) + 0.5) / (1 << 20) * math.Pi / 2)
		radius := math.Sqrt(-2 * math.Log(u))
		signI := 1 - 2*float64(b>>31)
		signQ := 1 - 2*float64(b>>30&1)
		want[i] = complex64(complex(radius*cos*signI, radius*sin*signQ))
	}
	check.Kernels(t, func(t *testing.T) {
		got := make([]complex64, n)
		gauss(got, random, 1)
		check.Samples(t, got, want, 3e-6)
		_, peak := Extremes(Components(got))
		check.Near(t, "largest value", float64(peak), 7.6, 0.05)
	})
}

func TestGaussianStatistics(t *testing.T) {
	const frames, size = 4000, 8192
	r := NewRandom(1, "awgn")
	x := make([]complex64, size)
	var beyond [8]int64
	var power, cross, lag float64
	for frame := range frames {
		clear(x)
		r.AddGaussian(x, int64(frame)*size, 2)
		v := Components(x)
		power += Energy(x)
		cross += Dot(v[1:], v)
		lag += Dot(v[2:], v)
		for _, c := range v {
			beyond[int(math.Abs(float64(c)))]++
		}
	}
	const n = 2 * frames * size
	check.Near(t, "variance", power/n, 1, 4*math.Sqrt(2.0/n))
	check.Near(t, "I with Q", cross/n, 0, 4/math.Sqrt(n))
	check.Near(t, "one sample with the next", lag/n, 0, 4/math.Sqrt(n))
	for sigma := 6; sigma >= 1; sigma-- {
		beyond[sigma] += beyond[sigma+1]
		check.Rate(t, fmt.Sprint("beyond ", sigma), beyond[sigma], n, math.Erfc(float64(sigma)/math.Sqrt2), 0)
	}
}

func TestGaussianDependsOnlyOnTheIndex(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		const start = 1e15 + 1
		r := NewRandom(3, "a")
		whole := make([]complex64, 5000)
		r.AddGaussian(whole, start, 1)

		cut := make([]complex64, len(whole))
		inPieces(cut, func(piece []complex64, at int64) { r.AddGaussian(piece, start+at, 1) })
		check.Samples(t, cut, whole, 0)
		check.NoAllocs(t, func() { r.AddGaussian(cut, 0, 1) })
	})
}

// The words run through every angle, beside radii of every size.
func TestEveryCPUDrawsTheSameNoise(t *testing.T) {
	const angles = 1 << 20
	rng := rand.New(rand.NewPCG(1, 1))
	random := make([]byte, gaussBytes*angles)
	for i := range uint32(angles) {
		binary.LittleEndian.PutUint32(random[gaussBytes*i:], rng.Uint32()>>(i%33))
		binary.LittleEndian.PutUint32(random[gaussBytes*i+4:], rng.Uint32()&^angleMask|i<<10)
	}
	want := make([]complex64, angles)
	gaussGo(want, random, 0.7)
	check.Kernels(t, func(t *testing.T) {
		got := make([]complex64, angles)
		gauss(got, random, 0.7)
		check.Equal(t, "same samples", slices.Equal(got, want), true)
	})
}
