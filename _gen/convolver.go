package main

import . "github.com/mmcloughlin/avo/operand"

// headBlock is the samples that a Convolver filters directly, as dsp.headBlock.
const headBlock = 64

// head emits dst[i] = ahead[i] + the sum of taps[j] x[i-j] over j up to i, as dsp.headGo.
// x starts eight zeros into src.
//
// It takes the taps in combs, as firReal does. A tooth is left out for the outputs
// that come before it, which halves the work.
func head(g *gen) {
	const zeros = 8
	g.kernel("head", "func(dst, ahead, src, taps []complex64)")
	dst, ahead := g.pointer("dst"), g.pointer("ahead")
	outputs := g.complexOutputs()

	for first := 0; first < headBlock/g.samples(); first += outputs {
		byRe, byIm := g.zeros(outputs), g.zeros(outputs)
		x, taps := g.pointer("src").Offset(zeros*sampleBytes), g.pointer("taps")
		phases := g.GP64()
		g.MOVQ(U32(g.samples()), phases)

		g.loop(phases, 1, func() {
			input := func(i int) vector { return g.load(x.Offset(i * g.width)) }
			if g.wide() { // There are registers for all of them.
				inputs := g.loadAll(x, outputs)
				input = func(i int) vector { return inputs[i] }
			}
			for tooth := range first + outputs {
				re := g.broadcast(taps.Offset(tooth * g.width))
				im := g.broadcast(taps.Offset(tooth*g.width + floatBytes))
				for j := max(0, tooth-first); j < outputs; j++ {
					v := input(first + j - tooth)
					g.VFMADD231PS(re, v, byRe[j])
					g.VFMADD231PS(im, v, byIm[j])
				}
			}
			g.advance(sampleBytes, taps)
			g.advance(-sampleBytes, x)
		})

		for j := range outputs {
			at := (first + j) * g.width
			g.VMOVUPS(g.add(g.joinParts(byRe[j], byIm[j]), ahead.Offset(at)), dst.Offset(at))
		}
	}
	g.done()
}

// sumProducts emits now[i] = the sum over p of parts[p stride + i] spectra[offsets[p] + i],
// and next[i] = the same with part p + 1, as dsp.sumProductsGo.
func sumProducts(g *gen) {
	g.kernel("sumProducts", "func(now, next, parts, spectra []complex64, offsets []int, stride int)")
	now, next := g.pointer("now"), g.pointer("next")
	parts, spectra := g.pointer("parts"), g.pointer("spectra")
	stride := g.integer("stride")
	g.SHLQ(samplesToBytes, stride)
	outputs := g.complexOutputs() / 2

	g.loop(g.length("now"), outputs*g.samples(), func() {
		byRe, byIm := g.zeros(2*outputs), g.zeros(2*outputs) // now's, and then next's
		part, offsets := g.cursor(parts), g.pointer("offsets")
		g.loop(g.length("offsets"), 1, func() {
			x := g.sampleAt(spectra, offsets)
			both := []Mem{g.cursor(part), part}
			g.ADDQ(stride, part.Base)
			for j := range outputs {
				re, im := g.vec(), g.vec()
				g.VMOVSLDUP(x.Offset(j*g.width), re)
				g.VMOVSHDUP(x.Offset(j*g.width), im)
				for sum, weights := range both {
					v := g.load(weights.Offset(j * g.width))
					g.VFMADD231PS(re, v, byRe[sum*outputs+j])
					g.VFMADD231PS(im, v, byIm[sum*outputs+j])
				}
			}
			g.advance(integerBytes, offsets)
		})

		for j := range byRe {
			dst := []Mem{now, next}[j/outputs]
			g.VMOVUPS(g.joinParts(byRe[j], byIm[j]), dst.Offset(j%outputs*g.width))
		}
		g.advance(outputs*g.width, now, next, parts, spectra)
	})
	g.done()
}

// addProduct emits dst[i] += a[i] b[i], as dsp.addProductGo.
func addProduct(g *gen) {
	g.kernel("addProduct", "func(dst, a, b []complex64)")
	dst, a, b := g.pointer("dst"), g.pointer("a"), g.pointer("b")
	g.loop(g.length("dst"), unroll*g.samples(), func() {
		for i, v := range g.loadAll(a, unroll) {
			at := dst.Offset(i * g.width)
			g.VMOVUPS(g.add(g.multiply(v, b.Offset(i*g.width)), at), at)
		}
		g.advance(unroll*g.width, dst, a, b)
	})
	g.done()
}
