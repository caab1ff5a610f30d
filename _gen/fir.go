package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// realOutputs is how many vectors of output a filter with real taps makes at a time.
const realOutputs = 8

// firReal emits dst[i] = sum of taps[j] src[i+j], as dsp.firRealGo.
func firReal(g *gen) {
	g.kernel("firReal", "func(dst, src []complex64, taps []float32)")
	dst, src := g.pointer("dst"), g.pointer("src")

	g.loop(g.length("dst"), realOutputs*g.samples(), func() {
		g.storeAll(filterReal(g, src), dst)
		g.advance(realOutputs*g.width, dst, src)
	})
	g.done()
}

// filterReal returns the first vectors of src, filtered by the argument named taps.
//
// The outputs stay in registers while all the taps pass by. The loads of src are
// unaligned and would set the pace, so they are shared: what one output vector
// needs for a tap, the vector before it needs for the tap one vector later. The
// taps are therefore taken in combs, whose teeth lie one vector apart.
func filterReal(g *gen, src Mem) []vector {
	const mostTeeth = 4
	sums := g.zeros(realOutputs)
	x := g.cursor(src)
	taps := g.pointer("taps")
	left := g.length("taps")

	block := mostTeeth * g.samples()
	g.loop(left, block, func() {
		for phase := range g.samples() {
			addRealComb(g, sums, x.Offset(sampleBytes*phase), taps.Offset(floatBytes*phase), mostTeeth)
		}
		g.advance(sampleBytes*block, x)
		g.advance(floatBytes*block, taps)
	})
	lastCombs(g, left, mostTeeth, func(teeth int) {
		addRealComb(g, sums, x, taps, teeth)
		g.advance(sampleBytes, x)
		g.advance(floatBytes, taps)
	})
	return sums
}

// lastCombs covers the taps that are left after the whole blocks. A comb starts at
// each of the first vector of them, and has as many teeth as fit. comb emits one
// and moves on by a tap.
func lastCombs(g *gen, left reg.Register, mostTeeth int, comb func(teeth int)) {
	end := g.label()
	last := g.copyOf(left) // what is left once every comb has been taken
	g.SUBQ(U32(g.samples()), last)
	for teeth := mostTeeth; teeth > 0; teeth-- {
		top, shorter := g.label(), g.label()
		g.Label(top)
		g.CMPQ(left, U32((teeth-1)*g.samples()))
		g.JLE(LabelRef(shorter))
		comb(teeth)
		g.SUBQ(U32(1), left)
		g.CMPQ(left, last)
		g.JG(LabelRef(top))
		g.JMP(LabelRef(end))
		g.Label(shorter)
	}
	g.Label(end)
}

// addRealComb adds the products of so many taps, one vector apart, to the sums.
func addRealComb(g *gen, sums []vector, x, taps Mem, teeth int) {
	weights := make([]vector, teeth)
	for tooth := range weights {
		weights[tooth] = g.broadcast(taps.Offset(floatBytes * tooth * g.samples()))
	}
	for j := range len(sums) + teeth - 1 {
		v := g.load(x.Offset(j * g.width))
		for tooth, weight := range weights {
			output := j - tooth
			if output >= 0 && output < len(sums) {
				g.VFMADD231PS(weight, v, sums[output])
			}
		}
	}
}

// firComplex is firReal for complex taps, as dsp.firComplexGo. It filters with
// the taps' real and imaginary parts apart, and forms byRe + j byIm only at the
// end, so that the inner loop has no shuffle.
func firComplex(g *gen) {
	g.kernel("firComplex", "func(dst, src, taps []complex64)")
	dst, src := g.pointer("dst"), g.pointer("src")
	outputs := g.complexOutputs()

	g.loop(g.length("dst"), outputs*g.samples(), func() {
		byRe, byIm := g.zeros(outputs), g.zeros(outputs)
		x := g.cursor(src)
		taps := g.pointer("taps")
		left := g.length("taps")
		g.loop(left, 2*toothDistance, func() {
			phases := g.GP64()
			g.MOVQ(U32(toothDistance), phases)
			g.loop(phases, 1, func() {
				addComplexComb(g, byRe, byIm, x, taps, 2, toothDistance)
				g.advance(sampleBytes, x, taps)
			})
			g.advance(toothDistance*sampleBytes, x, taps)
		})
		g.loop(left, 1, func() {
			addComplexComb(g, byRe, byIm, x, taps, 1, toothDistance)
			g.advance(sampleBytes, x, taps)
		})

		for j := range outputs {
			g.VMOVUPS(g.joinParts(byRe[j], byIm[j]), dst.Offset(j*g.width))
		}
		g.advance(outputs*g.width, dst, src)
	})
	g.done()
}

// toothDistance is the samples between the teeth of a comb of complex taps. It is
// whole vectors of either width.
const toothDistance = 8

// complexOutputs returns how many vectors of output a filter with complex taps has registers for.
func (g *gen) complexOutputs() int {
	if g.wide() {
		return 8
	}
	return 4
}

// addComplexComb is addRealComb for complex taps, whose weights lie step apart in memory.
func addComplexComb(g *gen, byRe, byIm []vector, x, taps Mem, teeth, step int) {
	re, im := make([]vector, teeth), make([]vector, teeth)
	for tooth := range teeth {
		re[tooth] = g.broadcast(taps.Offset(tooth * step * sampleBytes))
		im[tooth] = g.broadcast(taps.Offset(tooth*step*sampleBytes + floatBytes))
	}
	apart := toothDistance / g.samples() // in vectors
	for j := range len(byRe) + (teeth-1)*apart {
		v := g.load(x.Offset(j * g.width))
		for tooth := range teeth {
			output := j - tooth*apart
			if output >= 0 && output < len(byRe) {
				g.VFMADD231PS(re[tooth], v, byRe[output])
				g.VFMADD231PS(im[tooth], v, byIm[output])
			}
		}
	}
}
