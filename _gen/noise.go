package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// keystream emits AES-128 in counter mode, eight vectors at a time: with
// AES-NI on single blocks, and with VAES on four blocks a vector.
func keystream(g *gen) {
	for _, g.width = range []int{32, 64} {
		g.kernel("keystream", "func(dst []byte, keys *[176]byte, counter uint64)")
		dst, n, keys := g.pointer("dst"), g.length("dst"), g.pointer("keys")
		size, vec, spread, xor := 16, g.XMM, func(m, v Op) { g.VMOVDQU(m, v) }, func(a, b, c Op) { g.VPXOR(a, b, c) }
		counter := g.XMM()
		g.VMOVQ(g.integer("counter"), counter)
		step := g.table("step"+g.label(), uint32(1+3*(g.width/64)), 0, 0, 0)
		if g.wide() {
			size, vec, spread, xor = 64, g.ZMM, func(m, v Op) { g.VBROADCASTI32X4(m, v) }, func(a, b, c Op) { g.VPXORD(a, b, c) }
			lanes := g.ZMM()
			g.VSHUFI32X4(U8(0), counter.AsZ(), counter.AsZ(), lanes)
			g.VPADDQ(g.table("ramp", 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0), lanes, lanes)
			counter = lanes
		}
		g.loop(n, 8*size, func() {
			key, blocks := vec(), make([]reg.VecVirtual, 8)
			spread(keys, key)
			for i := range blocks {
				blocks[i] = vec()
				xor(key, counter, blocks[i])
				g.VPADDQ(step, counter, counter)
			}
			for round := 1; round <= 10; round++ {
				spread(keys.Offset(16*round), key)
				for _, b := range blocks {
					if round < 10 {
						g.VAESENC(key, b, b)
					} else {
						g.VAESENCLAST(key, b, b)
					}
				}
			}
			for i, b := range blocks {
				g.VMOVUPS(b, dst.Offset(i*size))
			}
			g.advance(8*size, dst)
		})
		g.done()
	}
}

// gauss emits the Box-Muller transform, step for step as dsp.gaussGo.
func gauss(g *gen) {
	g.kernel("gauss", "func(x []complex64, random []byte, sigma float32)")
	x, n, random, sigma := g.pointer("x"), g.length("x"), g.pointer("random"), g.scalar("sigma")
	g.loop(n, g.width/4, func() {
		first, a, b := g.load(random), g.vec(), g.vec()
		g.VSHUFPS(U8(0x88), random.Offset(g.width), first, a)
		g.VSHUFPS(U8(0xdd), random.Offset(g.width), first, b)
		radius := g.to(g.VMULPS, sigma, gaussRadius(g, a, b))

		// The top 22 bits of b: two signs, and an angle in the first quadrant.
		angle := g.to(g.VANDPS, g.bits(0x3ffffc00), b)
		g.VCVTDQ2PS(angle, angle)
		g.VADDPS(g.float(512-(1<<29)), angle, angle)
		g.VMULPS(g.float(math.Pi/2/(1<<30)), angle, angle)
		square := g.to(g.VMULPS, angle, angle)
		sin := g.to(g.VMULPS, angle, g.horner(square, 1, -1.0/6, 1.0/120, -1.0/5040, 1.0/362880))
		cos := g.horner(square, 1, -1.0/2, 1.0/24, -1.0/720, 1.0/40320)
		re := g.to(g.VMULPS, radius, g.to(g.VSUBPS, sin, cos))
		im := g.to(g.VMULPS, radius, g.to(g.VADDPS, sin, cos))
		g.VXORPS(g.to(g.VANDPS, g.bits(1<<31), b), re, re)
		g.VXORPS(g.to(g.VANDPS, g.bits(1<<31), g.to(g.VPSLLD, U8(1), b)), im, im)

		for i, unpack := range []func(...Op){g.VUNPCKLPS, g.VUNPCKHPS} {
			at := x.Offset(i * g.width)
			g.VMOVUPS(g.to(g.VADDPS, at, g.to(unpack, im, re)), at)
		}
		g.advance(2*g.width, x, random)
	})
	g.done()
}

// gaussRadius returns sqrt(-ln u), with u made of 31 bits of a and 10 of b.
func gaussRadius(g *gen, a, b reg.VecVirtual) reg.VecVirtual {
	u, low := g.to(g.VPSRLD, U8(1), a), g.to(g.VANDPS, g.bits(0x3ff), b)
	g.VCVTDQ2PS(u, u)
	g.VCVTDQ2PS(low, low)
	g.VADDPS(g.float(0.5), low, low)
	g.VFMADD231PS(g.float(1.0/1024), low, u)

	const rootHalf = 0x3f3504f3
	g.VPSUBD(g.bits(rootHalf), u, u)
	exponent := g.to(g.VPSUBD, g.to(g.VPSRAD, U8(23), u), g.load(g.bits(31)))
	g.VCVTDQ2PS(exponent, exponent)
	m := g.to(g.VPADDD, g.bits(rootHalf), g.to(g.VANDPS, g.bits(0x7fffff), u))
	s := g.to(g.VDIVPS, g.to(g.VADDPS, g.float(1), m), g.to(g.VSUBPS, m, g.load(g.float(1))))
	log := g.to(g.VMULPS, s, g.horner(g.to(g.VMULPS, s, s), 2, 2.0/3, 2.0/5, 2.0/7))
	g.VFMADD231PS(g.float(math.Ln2), exponent, log)
	g.VSQRTPS(log, log)
	return log
}
