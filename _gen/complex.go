package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
)

// spread broadcasts a complex64 argument to every sample of a vector.
func (g *gen) spread(name string) vector {
	re, im := g.vec(), g.vec()
	g.VBROADCASTSS(g.Load(g.Param(name).Real(), g.XMM()), re)
	g.VBROADCASTSS(g.Load(g.Param(name).Imag(), g.XMM()), im)
	return g.to(g.VUNPCKLPS, im, re)
}

// sampleAt returns the address of the sample whose index is the int in memory.
func (g *gen) sampleAt(samples, index Mem) Mem {
	address := g.GP64()
	g.MOVQ(index, address)
	g.LEAQ(samples.Idx(address, sampleBytes), address)
	return Mem{Base: address}
}

// swapParts returns v with I and Q swapped in each sample.
func (g *gen) swapParts(v vector) vector { return g.to(g.VPERMILPS, swapPairs, v) }

// multiply returns the complex products of v and the samples in memory.
func (g *gen) multiply(v vector, by Mem) vector {
	re, im := g.vec(), g.vec()
	g.VMOVSLDUP(by, re)
	g.VMOVSHDUP(by, im)
	return g.multiplyParts(v, re, im)
}

// multiplyParts is multiply for a factor whose parts each fill both lanes of a
// sample. The product is re (I, Q) + im (-Q, I), and VFMADDSUB supplies that
// sign by subtracting in even lanes and adding in odd ones.
func (g *gen) multiplyParts(v vector, re, im Op) vector {
	product := g.mul(g.swapParts(v), im)
	g.VFMADDSUB231PS(re, v, product)
	return product
}

// joinParts returns byRe + j byIm in the register of byRe. AVX-512 has no plain
// VADDSUB, so the fused one multiplies by 1.
func (g *gen) joinParts(byRe, byIm vector) vector {
	g.VFMADDSUB132PS(g.float(1), g.swapParts(byIm), byRe)
	return byRe
}

// rotate emits dst[i] = src[i] table[i] (re + j im), for dsp.Multiply.
func rotate(g *gen) {
	g.kernel("rotate", "func(dst, src, table []complex64, re, im float32)")
	dst, src, table := g.pointer("dst"), g.pointer("src"), g.pointer("table")
	re, im := g.scalar("re"), g.scalar("im")

	g.loop(g.length("dst"), g.samples(), func() {
		turned := g.multiply(g.load(src), table)
		g.VMOVUPS(g.multiplyParts(turned, re, im), dst)
		g.advance(g.width, dst, src, table)
	})
	g.done()
}

// sampleTimes returns a table with the number of each lane's sample, counted from first.
func (g *gen) sampleTimes(first float32) Mem {
	var words []uint32
	for lane := range tableWords {
		words = append(words, math.Float32bits(first+float32(lane/2)))
	}
	return g.table("counting"+g.label(), words...)
}

// addRamp emits dst[i] += (gain + (first + i) slope) src[i], for dsp.AddRamp.
// The factor is computed from an exact index each time, and not by adding up
// slopes, so it does not depend on where a call starts.
func addRamp(g *gen) {
	g.kernel("addRamp", "func(dst, src []complex64, gain, slope complex64, first float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	gain, slope := g.spread("gain"), g.spread("slope")

	offsets := g.sampleTimes(0)
	index := g.add(g.scalar("first"), offsets)

	g.loop(g.length("dst"), g.samples(), func() {
		factor := g.load(gain)
		g.VFMADD231PS(index, slope, factor)
		product := g.multiply(factor, src)
		g.VMOVUPS(g.add(product, dst), dst)

		g.VADDPS(g.float(float32(g.samples())), index, index)
		g.advance(g.width, dst, src)
	})
	g.done()
}

// phasors emits dst[i] = exp(2 pi j turns[i]), step for step as dsp.phasor. It
// takes out the nearest whole number of half turns, which only sets the sign,
// and sums the Taylor series of the sine and cosine for the rest.
func phasors(g *gen) {
	g.kernel("phasors", "func(dst []complex64, turns []float32)")
	dst, turns := g.pointer("dst"), g.pointer("turns")

	g.loop(g.length("dst"), g.lanes(), func() {
		// This order is the one that the unpacking at the end puts right.
		t := g.to(g.VPERMPD, swapMiddle, g.load(turns))
		halves := g.add(t, t)
		g.VROUNDPS(toNearest, halves, halves)
		g.VFNMADD231PS(g.float(0.5), halves, t)
		g.VCVTPS2DQ(halves, halves)
		sign := g.oddToSign(halves)

		x := g.mul(t, g.float(2*math.Pi))
		x2 := g.mul(x, x)
		sinOverX := g.horner(x2, 1, -1.0/6, 1.0/120, -1.0/5040, 1.0/362880, -1.0/39916800)
		sin := g.mul(sinOverX, x)
		cos := g.horner(x2, 1, -1.0/2, 1.0/24, -1.0/720, 1.0/40320, -1.0/3628800, 1.0/479001600)
		sin = g.xor(sin, sign)
		cos = g.xor(cos, sign)

		g.VMOVUPS(g.to(g.VUNPCKLPS, sin, cos), dst)
		g.VMOVUPS(g.to(g.VUNPCKHPS, sin, cos), dst.Offset(g.width))
		g.advance(2*g.width, dst)
		g.advance(g.width, turns)
	})
	g.done()
}
