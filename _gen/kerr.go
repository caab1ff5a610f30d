package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels take two vectors of samples at a time, whose powers and angles
// fill one. Each 16 bytes of that hold two of the first vector's, then two of the
// second's: the order that the fast shuffles give.

// shuffled returns the indices for VPERMPS into that order, or back from it.
func (g *gen) shuffled(back bool) reg.VecVirtual {
	order := make([]uint32, g.width/4)
	for place := range order {
		sample := place/4*2 + place%2 + place/2%2*len(order)/2
		if back {
			order[sample] = uint32(place)
		} else {
			order[place] = uint32(sample)
		}
	}
	return g.load(g.table(fmt.Sprintf("shuffled%d%t", g.width, back), order...))
}

func (g *gen) powersAt(src Mem) reg.VecVirtual {
	first, re, im := g.load(src), g.vec(), g.vec()
	g.VSHUFPS(U8(0x88), src.Offset(g.width), first, re)
	g.VSHUFPS(U8(0xdd), src.Offset(g.width), first, im)
	g.VMULPS(re, re, re)
	g.VFMADD231PS(im, im, re)
	return re
}

// abreast returns how many pairs of vectors to work on at once, and then one for
// the rest. A pair alone would leave the CPU waiting for its long chain of results.
func (g *gen) abreast() []int { return []int{g.width / 16, 1} }

// turn stores the samples at src, each turned by so many half turns.
func (g *gen) turn(dst, src Mem, halves []reg.VecVirtual) {
	each := func(f func(i int) reg.VecVirtual) (all []reg.VecVirtual) {
		for i := range halves {
			all = append(all, f(i))
		}
		return all
	}
	// Its last bit is that of the nearest integer.
	shifted := each(func(i int) reg.VecVirtual { return g.to(g.VADDPS, g.float(3<<22), halves[i]) })
	angle := each(func(i int) reg.VecVirtual {
		return g.to(g.VSUBPS, g.to(g.VSUBPS, g.float(3<<22), shifted[i]), halves[i])
	})
	square := each(func(i int) reg.VecVirtual { return g.to(g.VMULPS, angle[i], angle[i]) })
	series := func(c ...float32) []reg.VecVirtual {
		sums := each(func(int) reg.VecVirtual { return g.load(g.float(c[len(c)-1])) })
		for term := len(c) - 2; term >= 0; term-- {
			for i, sum := range sums {
				g.VFMADD213PS(g.float(c[term]), square[i], sum)
			}
		}
		return sums
	}
	// Minimax fits to sin(pi t) / t and cos(pi t) for |t| up to 1/2: exact at zero, and within 1e-6.
	sin, cos := series(math.Pi, -5.16740718, 2.54374766, -0.558518039), series(1, -4.93479552, 4.05845134, -1.33209386, 0.220080636)
	for i := range halves {
		sign := g.to(g.VPSLLD, U8(31), shifted[i])
		g.VMULPS(g.to(g.VXORPS, sign, angle[i]), sin[i], sin[i])
		g.VXORPS(sign, cos[i], cos[i])
	}
	for i := range halves {
		for half, unpack := range []func(...Op){g.VUNPCKLPS, g.VUNPCKHPS} {
			at := (2*i + half) * g.width
			g.VMOVUPS(g.multiplyParts(g.load(src.Offset(at)), g.to(unpack, cos[i], cos[i]), g.to(unpack, sin[i], sin[i])), dst.Offset(at))
		}
	}
}

// kerr emits dsp.Kerr, with the angle in half turns.
func kerr(g *gen) {
	g.kernel("kerr", "func(x []complex64, halves float32)")
	x, n, halves := g.pointer("x"), g.length("x"), g.scalar("halves")
	for _, pairs := range g.abreast() {
		g.loop(n, pairs*g.width/4, func() {
			angles := make([]reg.VecVirtual, pairs)
			for i := range angles {
				angles[i] = g.to(g.VMULPS, halves, g.powersAt(x.Offset(2*i*g.width)))
			}
			g.turn(x, x, angles)
			g.advance(2*pairs*g.width, x)
		})
	}
	g.done()
}

// powers emits dst[i] = |src[i]|^2 / pi, which makes radians into half turns.
func powers(g *gen) {
	g.kernel("powers", "func(dst []float32, src []complex64)")
	dst, src, order := g.pointer("dst"), g.pointer("src"), g.shuffled(true)
	g.loop(g.length("dst"), g.width/4, func() {
		g.VMOVUPS(g.to(g.VPERMPS, g.to(g.VMULPS, g.float(1/math.Pi), g.powersAt(src)), order), dst)
		g.advance(g.width, dst)
		g.advance(2*g.width, src)
	})
	g.done()
}

// kerrWide emits dsp.KerrWide. powers[0] is that of src[0], and it reads round that.
func kerrWide(g *gen) {
	g.kernel("kerrWide", "func(dst, src []complex64, powers []float32, own float32, near []float32)")
	dst, src, powers, own, order := g.pointer("dst"), g.pointer("src"), g.pointer("powers"), g.scalar("own"), g.shuffled(false)
	n := g.length("dst")
	for _, pairs := range g.abreast() {
		g.loop(n, pairs*g.width/4, func() {
			angles := make([]reg.VecVirtual, pairs)
			for i := range angles {
				angles[i] = g.to(g.VMULPS, powers.Offset(i*g.width), own)
			}
			before, after, near := Mem{Base: g.copyOf(powers.Base)}, Mem{Base: g.copyOf(powers.Base)}, g.pointer("near")
			g.loop(g.length("near"), 1, func() {
				weight := g.vec()
				g.VBROADCASTSS(near, weight)
				for i, angle := range angles {
					g.VFMADD231PS(g.to(g.VADDPS, before.Offset(i*g.width-4), g.load(after.Offset(i*g.width+4))), weight, angle)
				}
				g.advance(-4, before)
				g.advance(4, after, near)
			})
			for i, angle := range angles {
				angles[i] = g.to(g.VPERMPS, angle, order)
			}
			g.turn(dst, src, angles)
			g.advance(pairs*g.width, powers)
			g.advance(2*pairs*g.width, dst, src)
		})
	}
	g.done()
}
