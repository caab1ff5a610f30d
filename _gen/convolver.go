package main

import . "github.com/mmcloughlin/avo/operand"

// These are as the constants of the same names in package dsp.
const (
	headBlock = 64
	headZeros = 8
	stripBins = 32
)

// head emits dst[i] = ahead[i] + the sum of taps[j] x[i-j] over j up to i, as dsp.headGo.
//
// It takes the taps in combs, as firReal does. A tooth is left out for the outputs
// that come before it, which halves the work. Only the first vector of a comb reaches
// back before x, so it is read from a copy in edge, which starts with zeros.
func head(g *gen) {
	g.kernel("head", "func(dst, ahead, x, taps, edge []complex64)")
	dst, ahead := g.pointer("dst"), g.pointer("ahead")
	outputs := g.complexOutputs()
	g.VMOVUPS(g.load(g.pointer("x")), g.pointer("edge").Offset(headZeros*sampleBytes))

	for first := 0; first < headBlock/g.samples(); first += outputs {
		byRe, byIm := g.zeros(outputs), g.zeros(outputs)
		x, taps, edge := g.pointer("x"), g.pointer("taps"), g.pointer("edge").Offset(headZeros*sampleBytes)
		phases := g.GP64()
		g.MOVQ(U32(g.samples()), phases)

		g.loop(phases, 1, func() {
			input := func(i int) vector {
				if i == 0 {
					return g.load(edge)
				}
				return g.load(x.Offset(i * g.width))
			}
			if g.wide() { // There are registers for all of them.
				inputs := append([]vector{input(0)}, g.loadAll(x.Offset(g.width), outputs-1)...)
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
			g.advance(-sampleBytes, x, edge)
		})

		for j := range outputs {
			at := (first + j) * g.width
			g.VMOVUPS(g.add(g.joinParts(byRe[j], byIm[j]), ahead.Offset(at)), dst.Offset(at))
		}
	}
	g.done()
}

// sumProducts emits the sums of spectra times their parts, and times the parts after
// those, as dsp.sumProductsGo. stride is the samples from one strip of parts to the next.
func sumProducts(g *gen) {
	const stripBytes = stripBins * sampleBytes
	g.kernel("sumProducts", "func(now, next, parts, spectra []complex64, offsets []int, stride int)")
	now, next := g.pointer("now"), g.pointer("next")
	parts, spectra := g.pointer("parts"), g.pointer("spectra")
	stride := g.integer("stride")
	g.SHLQ(samplesToBytes, stride)
	outputs := g.complexOutputs() / 2

	g.loop(g.length("now"), stripBins, func() {
		for first := 0; first < stripBytes; first += outputs * g.width {
			byRe, byIm := g.zeros(2*outputs), g.zeros(2*outputs) // now's, and then next's
			part, offsets := g.cursor(parts), g.pointer("offsets")
			g.loop(g.length("offsets"), 1, func() {
				x := g.sampleAt(spectra, offsets)
				for j := range outputs {
					at := first + j*g.width
					re, im := g.vec(), g.vec()
					g.VMOVSLDUP(x.Offset(at), re)
					g.VMOVSHDUP(x.Offset(at), im)
					for sum := range 2 {
						v := g.load(part.Offset(sum*stripBytes + at))
						g.VFMADD231PS(re, v, byRe[sum*outputs+j])
						g.VFMADD231PS(im, v, byIm[sum*outputs+j])
					}
				}
				g.advance(stripBytes, part)
				g.advance(integerBytes, offsets)
			})

			for j := range byRe {
				dst := []Mem{now, next}[j/outputs]
				g.VMOVUPS(g.joinParts(byRe[j], byIm[j]), dst.Offset(first+j%outputs*g.width))
			}
		}
		g.ADDQ(stride, parts.Base)
		g.advance(stripBytes, now, next, spectra)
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
