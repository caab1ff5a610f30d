package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// slideGroup is the samples that share one set of weights, as fading.group.
const slideGroup = 64

// slide emits a filter whose weights move in straight lines, as fading.slideGo,
// which explains it. Like firComplex, it keeps the sums for the real and the
// imaginary parts of the weights apart until the end.
func slide(g *gen) {
	g.kernel("slide",
		"func(dst, src, start, slope, held []complex64, offsets []int, paired, sloped int, middle float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	middle := g.scalar("middle")
	outputs := g.complexOutputs()

	firstTimes := g.sampleTimes(-(slideGroup - 1) / 2.0) // counted from the middle of a group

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

// addTerms emits loops over so many terms, which add src at each one's offset, times
// the parts of its weight, to the sums. The loads are unaligned and would set the pace,
// so the two terms of a pair share theirs, as the teeth of a comb do in firReal.
func addTerms(g *gen, byRe, byIm []vector, src, weights Mem, count reg.Register) {
	offsets := g.pointer("offsets")
	add := func(terms int) {
		addComplexComb(g, byRe, byIm, g.sampleAt(src, offsets), weights, terms, 1)
		g.advance(terms*sampleBytes, weights)
		g.advance(terms*integerBytes, offsets)
	}

	paired, fewer := g.integer("paired"), g.label()
	g.CMPQ(paired, count)
	g.JLE(LabelRef(fewer))
	g.MOVQ(count, paired)
	g.Label(fewer)
	g.SUBQ(paired, count)
	g.loop(paired, 2, func() { add(2) })
	g.ADDQ(paired, count) // half a pair may be left
	g.loop(count, 1, func() { add(1) })
}
