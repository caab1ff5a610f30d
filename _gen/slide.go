package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// slideGroup is the samples that share one set of weights, as fading.group.
const slideGroup = 64

// slide emits a filter whose weights move in straight lines, as fading.slideGo,
// which explains it. Like firComplex, it keeps the sums for the real and the
// imaginary parts of the weights apart until the end.
func slide(g *gen) {
	g.kernel("slide", "func(dst, src, start, slope, held []complex64, offsets []int, sloped int, middle float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	middle := g.scalar("middle")
	outputs := 4
	if g.wide() {
		outputs = 8
	}

	var fromMiddle []uint32 // each lane's sample, counted from the middle of its group
	for lane := range tableWords {
		fromMiddle = append(fromMiddle, math.Float32bits(float32(lane/2)-(slideGroup-1)/2.0))
	}
	firstTimes := g.table("fromMiddle"+g.label(), fromMiddle...)

	g.loop(g.length("dst"), slideGroup, func() {
		holdWeights(g, middle)
		times := g.load(firstTimes)
		left := g.GP64()
		g.MOVQ(U32(slideGroup), left)

		g.loop(left, outputs*g.samples(), func() {
			byRe, byIm := g.zeros(outputs), g.zeros(outputs)
			sloped, level := g.integer("sloped"), g.label()
			g.CMPQ(sloped, U32(0))
			g.JE(LabelRef(level))
			addTerms(g, byRe, byIm, src, g.pointer("slope"), sloped)
			for j := range outputs {
				g.VMULPS(times, byRe[j], byRe[j])
				g.VMULPS(times, byIm[j], byIm[j])
				g.VADDPS(g.float(float32(g.samples())), times, times)
			}
			g.Label(level)
			addTerms(g, byRe, byIm, src, g.pointer("held"), g.length("offsets"))

			for j := range outputs {
				at := dst.Offset(j * g.width)
				g.VMOVUPS(g.add(g.joinParts(byRe[j], byIm[j]), at), at)
			}
			g.advance(outputs*g.width, dst, src)
		})
		g.VADDPS(g.float(slideGroup), middle, middle)
	})
	g.done()
}

// holdWeights emits held = start + time slope.
func holdWeights(g *gen, time vector) {
	start, slope, held := g.pointer("start"), g.pointer("slope"), g.pointer("held")
	g.loop(g.length("held"), g.samples(), func() {
		weights := g.load(start)
		g.VFMADD231PS(slope, time, weights)
		g.VMOVUPS(weights, held)
		g.advance(g.width, start, slope, held)
	})
}

// addTerms emits a loop over so many terms, which adds src at each one's offset,
// times the parts of its weight, to the sums.
func addTerms(g *gen, byRe, byIm []vector, src, weights Mem, count reg.Register) {
	const integerBytes = 8
	offsets := g.pointer("offsets")
	g.loop(count, 1, func() {
		x := g.GP64()
		g.MOVQ(offsets, x)
		g.LEAQ(src.Idx(x, sampleBytes), x)
		re := g.broadcast(weights)
		im := g.broadcast(weights.Offset(floatBytes))
		for j := range byRe {
			v := g.load(Mem{Base: x, Disp: j * g.width})
			g.VFMADD231PS(re, v, byRe[j])
			g.VFMADD231PS(im, v, byIm[j])
		}
		g.advance(sampleBytes, weights)
		g.advance(integerBytes, offsets)
	})
}
