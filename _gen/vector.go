package main

import . "github.com/mmcloughlin/avo/operand"

// vector emits the element-wise kernels, each for 32 values at a time. None
// fuses a multiply and an add, so each equals its Go twin bit for bit.
func vector(g *gen) {
	g.kernel("scale", "func(dst, src []float32, a float32)")
	dst, src, a := g.pointer("dst"), g.pointer("src"), g.scalar("a")
	each(g, "dst", func(at int) {
		g.VMOVUPS(g.to(g.VMULPS, src.Offset(at), a), dst.Offset(at))
	}, dst, src)
	g.done()

	g.kernel("addScaled", "func(dst, src []float32, a float32)")
	dst, src, a = g.pointer("dst"), g.pointer("src"), g.scalar("a")
	each(g, "dst", func(at int) {
		g.VMOVUPS(g.to(g.VADDPS, dst.Offset(at), g.to(g.VMULPS, src.Offset(at), a)), dst.Offset(at))
	}, dst, src)
	g.done()

	g.kernel("quantize", "func(x []float32, limit, step, inverse float32)")
	x, limit, step, inverse := g.pointer("x"), g.scalar("limit"), g.scalar("step"), g.scalar("inverse")
	lowest := g.to(g.VXORPS, g.bits(1<<31), limit)
	each(g, "x", func(at int) {
		v := g.to(g.VMINPS, limit, g.to(g.VMAXPS, lowest, g.load(x.Offset(at))))
		v = g.to(g.VMULPS, inverse, g.to(g.VADDPS, limit, v))
		g.VROUNDPS(U8(8), v, v)
		g.VMOVUPS(g.to(g.VMINPS, limit, g.to(g.VSUBPS, limit, g.to(g.VMULPS, step, v))), x.Offset(at))
	}, x)
	g.done()

	g.kernel("extremes", "func(x []float32) (low, high float32)")
	x = g.pointer("x")
	lows, highs := g.zeros(4), g.zeros(4)
	each(g, "x", func(at int) {
		v := g.load(x.Offset(at))
		g.VMINPS(lows[at/32], v, lows[at/32])
		g.VMAXPS(highs[at/32], v, highs[at/32])
	}, x)
	for i := 1; i < 4; i++ {
		g.VMINPS(lows[i], lows[0], lows[0])
		g.VMAXPS(highs[i], highs[0], highs[0])
	}
	g.Store(g.fold(g.VMINPS, lows[0]), g.Return("low"))
	g.Store(g.fold(g.VMAXPS, highs[0]), g.Return("high"))
	g.done()

	g.kernel("dot", "func(x, y []float32) float32")
	x, src = g.pointer("x"), g.pointer("y")
	sums := g.zeros(4)
	each(g, "x", func(at int) {
		g.VADDPS(g.to(g.VMULPS, src.Offset(at), g.load(x.Offset(at))), sums[at/32], sums[at/32])
	}, x, src)
	total := g.to(g.VADDPS, g.to(g.VADDPS, sums[0], sums[1]), g.to(g.VADDPS, sums[2], sums[3]))
	g.Store(g.fold(g.VADDPS, total), g.ReturnIndex(0))
	g.done()
}

// each calls body with the byte offset of every vector in the named slice.
func each(g *gen, slice string, body func(at int), pointers ...Mem) {
	g.loop(g.length(slice), g.width, func() {
		for i := range 4 {
			body(i * g.width)
		}
		g.advance(4*g.width, pointers...)
	})
}
