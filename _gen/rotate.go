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

// kerr emits x[i] *= exp(j pi halves |x[i]|^2), with the series of phasors.
func kerr(g *gen) {
	g.kernel("kerr", "func(x []complex64, halves float32)")
	x, halves := g.pointer("x"), g.scalar("halves")
	g.loop(g.length("x"), g.width/8, func() {
		v := g.load(x)
		squares := g.to(g.VMULPS, v, v)
		t := g.to(g.VMULPS, halves, g.to(g.VADDPS, squares, g.to(g.VPERMILPS, U8(0xb1), squares)))
		shifted := g.to(g.VADDPS, g.float(3<<22), t) // its last bit is that of the nearest integer
		angle := g.to(g.VMULPS, g.float(math.Pi), g.to(g.VSUBPS, g.to(g.VSUBPS, g.float(3<<22), shifted), t))
		square := g.to(g.VMULPS, angle, angle)
		sin := g.to(g.VMULPS, angle, g.horner(square, 1, -1.0/6, 1.0/120, -1.0/5040, 1.0/362880, -1.0/39916800))
		cos := g.horner(square, 1, -1.0/2, 1.0/24, -1.0/720, 1.0/40320, -1.0/3628800)
		g.VMOVUPS(g.to(g.VXORPS, g.to(g.VPSLLD, U8(31), shifted), g.multiplyParts(v, cos, sin)), x)
		g.advance(g.width, x)
	})
	g.done()
}
