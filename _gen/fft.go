package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// butterfly returns the four-point transform of v. turn is -1 on Q for the
// forward direction and -1 on I for the inverse.
func (g *gen) butterfly(v [4]reg.VecVirtual, turn reg.VecVirtual) [4]reg.VecVirtual {
	evenSum, evenDiff := g.to(g.VADDPS, v[2], v[0]), g.to(g.VSUBPS, v[2], v[0])
	oddSum, oddDiff := g.to(g.VADDPS, v[3], v[1]), g.to(g.VPERMILPS, U8(0xb1), g.to(g.VSUBPS, v[3], v[1]))
	third := g.load(evenDiff)
	g.VFMADD231PS(turn, oddDiff, evenDiff)
	g.VFNMADD231PS(turn, oddDiff, third)
	return [4]reg.VecVirtual{g.to(g.VADDPS, oddSum, evenSum), evenDiff, g.to(g.VSUBPS, oddSum, evenSum), third}
}

// quarters returns the addresses of four parts, step bytes apart.
func (g *gen) quarters(at Mem, step, triple reg.Register) [4]Mem {
	return [4]Mem{at, at.Idx(step, 1), at.Idx(step, 2), at.Idx(triple, 1)}
}

func (g *gen) triple(r reg.Register) reg.Register {
	t := g.GP64()
	g.LEAQ(Mem{Base: r, Index: r, Scale: 2}, t)
	return t
}

// fftPass emits one radix-4 Stockham pass, as dsp.passGo.
func fftPass(g *gen) {
	g.kernel("fftPass", "func(dst, src, twiddles []complex64, stride int, turn complex64)")
	dst, src, twiddles, turn := g.pointer("dst"), g.pointer("src"), g.pointer("twiddles"), g.spread("turn")
	quarter, stride := g.length("src"), g.integer("stride")
	g.SHLQ(U8(1), quarter)
	g.SHLQ(U8(3), stride)
	in, strides := g.quarters(src, quarter, g.triple(quarter)), g.triple(stride)
	g.loop(g.length("twiddles"), 3, func() {
		var w [6]reg.VecVirtual
		for i := range w {
			w[i] = g.vec()
			g.VBROADCASTSS(twiddles.Offset(4*i), w[i])
		}
		g.loop(g.copyOf(stride), g.width, func() {
			y := g.butterfly([4]reg.VecVirtual{g.load(in[0]), g.load(in[1]), g.load(in[2]), g.load(in[3])}, turn)
			for i, out := range g.quarters(dst, stride, strides) {
				if i > 0 {
					y[i] = g.multiplyParts(y[i], w[2*i-2], w[2*i-1])
				}
				g.VMOVUPS(y[i], out)
			}
			g.advance(g.width, dst, src)
		})
		g.ADDQ(strides, dst.Base)
		g.advance(24, twiddles)
	})
	g.done()
}

// fftLast emits the pass that joins four interleaved transforms, as dsp.lastGo.
func fftLast(g *gen) {
	g.kernel("fftLast", "func(dst, src, twiddles []complex64, turn complex64)")
	dst, src, twiddles, turn := g.pointer("dst"), g.pointer("src"), g.pointer("twiddles"), g.spread("turn")
	quarter := g.length("src")
	g.SHLQ(U8(1), quarter)
	out := g.quarters(dst, quarter, g.triple(quarter))
	g.loop(g.length("src"), g.width/2, func() {
		// Gather 128-bit pairs so that unpacking them completes the transpose.
		var pairs [4]reg.VecVirtual
		for i := range pairs {
			at := src.Offset(32*(i%2) + 16*(i/2))
			pairs[i] = g.vec()
			g.VMOVUPS(at, pairs[i].AsX())
			g.VINSERTF128(U8(1), at.Offset(64), pairs[i], pairs[i])
		}
		v := [4]reg.VecVirtual{
			g.to(g.VUNPCKLPD, pairs[1], pairs[0]), g.to(g.VUNPCKHPD, pairs[1], pairs[0]),
			g.to(g.VUNPCKLPD, pairs[3], pairs[2]), g.to(g.VUNPCKHPD, pairs[3], pairs[2]),
		}
		for i := 1; i < 4; i++ {
			v[i] = g.multiply(v[i], twiddles.Offset((i-1)*g.width))
		}
		for i, y := range g.butterfly(v, turn) {
			g.VMOVUPS(y, out[i])
		}
		g.advance(g.width, dst)
		g.advance(4*g.width, src)
		g.advance(3*g.width, twiddles)
	})
	g.done()
}
