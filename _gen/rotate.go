package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rotate emits dst[i] = src[i] table[i] base.
func rotate(g *gen) {
	g.kernel("rotate", "func(dst, src, table []complex64, re, im float32)")
	dst, src, table, re, im := g.pointer("dst"), g.pointer("src"), g.pointer("table"), g.scalar("re"), g.scalar("im")
	g.loop(g.length("dst"), g.width/8, func() {
		turned := g.multiply(g.load(src), table)
		g.VMOVUPS(g.multiplyParts(turned, re, im), dst)
		g.advance(g.width, dst, src, table)
	})
	g.done()
}

// multiply returns the complex products of v and the samples in memory.
func (g *gen) multiply(v reg.VecVirtual, by Mem) reg.VecVirtual {
	re, im := g.vec(), g.vec()
	g.VMOVSLDUP(by, re)
	g.VMOVSHDUP(by, im)
	return g.multiplyParts(v, re, im)
}

// multiplyParts is multiply for a factor whose parts fill both lanes of a sample.
func (g *gen) multiplyParts(v reg.VecVirtual, re, im Op) reg.VecVirtual {
	product := g.to(g.VMULPS, im, g.to(g.VPERMILPS, U8(0xb1), v))
	g.VFMADDSUB231PS(re, v, product)
	return product
}

// kerr emits dsp.Kerr and dsp.KerrWide, with angles in half turns.
func kerr(g *gen) {
	kerrKernel(g, "kerr", false)
	kerrKernel(g, "kerrWide", true)
}

func kerrKernel(g *gen, name string, neighbours bool) {
	g.kernel(name, "func(dst, src []complex64, own, near float32)")
	dst, src, own, near := g.pointer("dst"), g.pointer("src"), g.scalar("own"), g.scalar("near")
	g.loop(g.length("dst"), g.width/8, func() {
		v := g.load(src)
		squares := g.to(g.VMULPS, v, v)
		if neighbours {
			after := g.load(src.Offset(16))
			g.VFMADD231PS(after, after, squares)
			g.VMULPS(near, squares, squares)
			v = g.load(src.Offset(8))
			g.VFMADD231PS(own, g.to(g.VMULPS, v, v), squares)
		} else {
			g.VMULPS(own, squares, squares)
		}
		t := g.to(g.VADDPS, squares, g.to(g.VPERMILPS, U8(0xb1), squares))
		shifted := g.to(g.VADDPS, g.float(3<<22), t) // its last bit is that of the nearest integer
		angle := g.to(g.VMULPS, g.float(math.Pi), g.to(g.VSUBPS, g.to(g.VSUBPS, g.float(3<<22), shifted), t))
		square := g.to(g.VMULPS, angle, angle)
		sin := g.to(g.VMULPS, angle, g.horner(square, 1, -1.0/6, 1.0/120, -1.0/5040, 1.0/362880, -1.0/39916800))
		cos := g.horner(square, 1, -1.0/2, 1.0/24, -1.0/720, 1.0/40320, -1.0/3628800)
		g.VMOVUPS(g.to(g.VXORPS, g.to(g.VPSLLD, U8(31), shifted), g.multiplyParts(v, cos, sin)), dst)
		g.advance(g.width, dst, src)
	})
	g.done()
}
