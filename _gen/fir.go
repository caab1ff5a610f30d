package main

import . "github.com/mmcloughlin/avo/operand"

// firReal emits dst[i] = sum of taps[j] src[i+j], for eight vectors of output
// at a time. Taps one vector apart share their loads, which are unaligned and
// would otherwise set the pace; short filters and the last taps go singly.
func firReal(g *gen) {
	g.kernel("firReal", "func(dst, src []complex64, taps []float32)")
	dst, src, n := g.pointer("dst"), g.pointer("src"), g.length("dst")
	lanes := g.width / 8
	g.loop(n, 8*lanes, func() {
		sums := g.zeros(8)
		x, taps, left := Mem{Base: g.copyOf(src.Base)}, g.pointer("taps"), g.length("taps")
		for _, shared := range []int{4, 1} {
			phases := lanes
			if shared == 1 {
				phases = 1
			}
			g.loop(left, shared*phases, func() {
				for phase := range phases {
					h := make([]Op, shared)
					for q := range h {
						h[q] = g.vec()
						g.VBROADCASTSS(taps.Offset(4*(phase+q*lanes)), h[q])
					}
					for j := range len(sums) + shared - 1 {
						v := g.load(x.Offset(8*phase + j*g.width))
						for q := range h {
							if j-q >= 0 && j-q < len(sums) {
								g.VFMADD231PS(h[q], v, sums[j-q])
							}
						}
					}
				}
				g.advance(8*shared*phases, x)
				g.advance(4*shared*phases, taps)
			})
		}
		for j, sum := range sums {
			g.VMOVUPS(sum, dst.Offset(j*g.width))
		}
		g.advance(8*g.width, dst, src)
	})
	g.done()
}

// firComplex is firReal for complex taps, four vectors at a time.
func firComplex(g *gen) {
	g.kernel("firComplex", "func(dst, src, taps []complex64)")
	dst, src, n := g.pointer("dst"), g.pointer("src"), g.length("dst")
	g.loop(n, 4*g.width/8, func() {
		byRe, byIm := g.zeros(4), g.zeros(4)
		x, taps := Mem{Base: g.copyOf(src.Base)}, g.pointer("taps")
		g.loop(g.length("taps"), 1, func() {
			re, im := g.vec(), g.vec()
			g.VBROADCASTSS(taps, re)
			g.VBROADCASTSS(taps.Offset(4), im)
			for j := range byRe {
				v := g.load(x.Offset(j * g.width))
				g.VFMADD231PS(re, v, byRe[j])
				g.VFMADD231PS(im, v, byIm[j])
			}
			g.advance(8, x, taps)
		})
		for j := range byRe {
			g.VFMADDSUB132PS(g.float(1), g.to(g.VPERMILPS, U8(0xb1), byIm[j]), byRe[j])
			g.VMOVUPS(byRe[j], dst.Offset(j*g.width))
		}
		g.advance(4*g.width, dst, src)
	})
	g.done()
}
