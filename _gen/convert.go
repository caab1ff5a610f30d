package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// convert emits the conversions between float32 and integer components. They
// are bound by memory, so AVX-512 would add nothing.
func convert(g *gen) {
	g.kernel("fromInt16", "func(dst []float32, src []byte, scale float32)")
	widen(g, 2, func(src Mem, v reg.VecVirtual) { g.VPMOVSXWD(src, v) })

	g.kernel("fromInt8", "func(dst []float32, src []byte, scale float32, flip uint32)")
	flip := flipMask(g)
	widen(g, 1, func(src Mem, v reg.VecVirtual) {
		g.VMOVQ(src, v.AsX())
		g.VPXOR(flip.AsX(), v.AsX(), v.AsX())
		g.VPMOVSXBD(v.AsX(), v)
	})

	g.kernel("toInt16", "func(dst []byte, src []float32, scale float32) int")
	narrow(g, 2, func(vs []reg.VecVirtual, dst Mem) {
		for i := range 2 {
			packed := g.to(g.VPACKSSDW, vs[2*i+1], vs[2*i])
			g.VMOVDQU(g.to(g.VPERMQ, U8(0xd8), packed), dst.Offset(32*i))
		}
	})

	g.kernel("toInt8", "func(dst []byte, src []float32, scale float32, flip uint32) int")
	flip = flipMask(g)
	order := g.load(g.table("byteOrder", 0, 4, 1, 5, 2, 6, 3, 7))
	narrow(g, 1, func(vs []reg.VecVirtual, dst Mem) {
		packed := g.to(g.VPACKSSWB, g.to(g.VPACKSSDW, vs[3], vs[2]), g.to(g.VPACKSSDW, vs[1], vs[0]))
		g.VMOVDQU(g.to(g.VXORPS, flip, g.to(g.VPERMD, packed, order)), dst)
	})
}

func flipMask(g *gen) reg.VecVirtual {
	flip := g.vec()
	g.VMOVD(g.Load(g.Param("flip"), g.GP32()), flip.AsX())
	g.VPBROADCASTB(flip.AsX(), flip)
	return flip
}

func widen(g *gen, size int, read func(Mem, reg.VecVirtual)) {
	dst, src, scale := g.pointer("dst"), g.pointer("src"), g.scalar("scale")
	g.loop(g.length("dst"), 32, func() {
		for i := range 4 {
			v := g.vec()
			read(src.Offset(8*size*i), v)
			g.VCVTDQ2PS(v, v)
			g.VMOVUPS(g.to(g.VMULPS, scale, v), dst.Offset(32*i))
		}
		g.advance(128, dst)
		g.advance(32*size, src)
	})
	g.done()
}

// narrow rounds and saturates 32 components at a time, and returns how many
// it saturated. NaN becomes the lowest value and is counted.
func narrow(g *gen, size int, write func([]reg.VecVirtual, Mem)) {
	dst, src, scale := g.pointer("dst"), g.pointer("src"), g.scalar("scale")
	limit := float32(int(1) << (8*size - 1))
	clipped := g.zeros(1)[0]
	g.loop(g.length("src"), 32, func() {
		vs := make([]reg.VecVirtual, 4)
		for i := range vs {
			rounded := g.to(g.VMULPS, src.Offset(32*i), scale)
			g.VROUNDPS(U8(8), rounded, rounded)
			vs[i] = g.to(g.VMINPS, g.float(limit-1), g.to(g.VMAXPS, g.float(-limit), rounded))
			g.VCMPPS(U8(4), vs[i], rounded, rounded)
			g.VPSUBD(rounded, clipped, clipped)
			g.VCVTPS2DQ(vs[i], vs[i])
		}
		write(vs, dst)
		g.advance(128, src)
		g.advance(32*size, dst)
	})
	count := g.GP64()
	g.VMOVD(g.fold(g.VPADDD, clipped), count.As32())
	g.Store(count, g.ReturnIndex(0))
	g.done()
}
