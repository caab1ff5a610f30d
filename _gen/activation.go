package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// exp returns e^(factor x), to a relative error of 3e-6.
func (g *gen) exp(x Op, factor float32) reg.VecVirtual {
	t := g.to(g.VMULPS, x, g.load(g.float(factor*math.Log2E)))
	g.VMINPS(g.float(60), t, t)
	g.VMAXPS(g.float(-60), t, t)
	// Adding 1.5 x 2^23 rounds t, and leaves the integer in the low bits.
	shifted := g.to(g.VADDPS, g.float(3<<22), t)
	g.VSUBPS(g.to(g.VSUBPS, g.float(3<<22), shifted), t, t)
	const l = math.Ln2
	p := g.horner(t, 1, l, l*l/2, l*l*l/6, l*l*l*l/24, l*l*l*l*l/120)
	return g.to(g.VPADDD, g.to(g.VPSLLD, U8(23), shifted), p)
}

func (g *gen) sigmoid(x Op) reg.VecVirtual {
	return g.to(g.VDIVPS, g.to(g.VADDPS, g.float(1), g.exp(x, -1)), g.load(g.float(1)))
}

func (g *gen) tanh(x Op) reg.VecVirtual {
	half := g.to(g.VDIVPS, g.to(g.VADDPS, g.float(1), g.exp(x, -2)), g.load(g.float(2)))
	return g.to(g.VSUBPS, g.float(1), half)
}

// elementwise emits a kernel over slices of one length, a multiple of 16.
func (g *gen) elementwise(name string, slices []string, body func(at []Mem)) {
	signature := slices[0]
	for _, s := range slices[1:] {
		signature += ", " + s
	}
	g.kernel(name, "func("+signature+" []float32)")
	at := make([]Mem, len(slices))
	for i, s := range slices {
		at[i] = g.pointer(s)
	}
	g.loop(g.length(slices[0]), g.width/4, func() {
		body(at)
		g.advance(g.width, at...)
	})
	g.done()
}

// activations emits the kernels whose twins are in internal/nn/activation.go.
func activations(g *gen) {
	g.elementwise("exp", []string{"x"}, func(at []Mem) { g.VMOVUPS(g.exp(at[0], 1), at[0]) })
	g.elementwise("log", []string{"x"}, func(at []Mem) { g.VMOVUPS(g.log(g.load(at[0])), at[0]) })
	g.elementwise("sigmoid", []string{"x"}, func(at []Mem) { g.VMOVUPS(g.sigmoid(at[0]), at[0]) })
	g.elementwise("tanh", []string{"x"}, func(at []Mem) { g.VMOVUPS(g.tanh(at[0]), at[0]) })
	g.elementwise("times", []string{"x", "by"}, func(at []Mem) {
		g.VMOVUPS(g.to(g.VMULPS, at[1], g.load(at[0])), at[0])
	})
	g.elementwise("silu", []string{"x", "slope"}, func(at []Mem) {
		s := g.sigmoid(at[0])
		y := g.to(g.VMULPS, at[0], s)
		g.VMOVUPS(y, at[0])
		g.VFMADD231PS(g.oneMinus(s), y, s)
		g.VMOVUPS(s, at[1])
	})
	g.elementwise("gruForward", []string{"next", "previous", "n", "r", "z", "hn"}, func(at []Mem) {
		next, previous, nAt, rAt, zAt, hn := at[0], at[1], at[2], at[3], at[4], at[5]
		// Package nn has already taken the sigmoid of r and z: one long chain
		// of dependent steps would starve the vector units.
		n := g.load(rAt)
		g.VFMADD213PS(nAt, g.load(hn), n)
		n = g.tanh(n)
		g.VMOVUPS(n, nAt)
		g.VFMADD231PS(zAt, g.to(g.VSUBPS, n, g.load(previous)), n)
		g.VMOVUPS(n, next)
	})
	g.elementwise("gruBackward", []string{"grad", "previous", "n", "r", "z", "hn"}, func(at []Mem) {
		grad, n, r, z := g.load(at[0]), g.load(at[2]), g.load(at[3]), g.load(at[4])
		kept, through := g.to(g.VMULPS, z, grad), g.to(g.VMULPS, g.oneMinus(z), grad)
		g.VMOVUPS(kept, at[0])
		g.VMOVUPS(g.to(g.VMULPS, g.to(g.VMULPS, z, through), g.to(g.VSUBPS, n, g.load(at[1]))), at[4])
		dn := g.to(g.VMULPS, through, g.oneMinus(g.to(g.VMULPS, n, n)))
		g.VMOVUPS(dn, at[2])
		dhn := g.to(g.VMULPS, dn, r)
		g.VMOVUPS(g.to(g.VMULPS, g.to(g.VMULPS, at[5], dhn), g.oneMinus(r)), at[3])
		g.VMOVUPS(dhn, at[5])
	})
}

func (g *gen) oneMinus(v reg.VecVirtual) reg.VecVirtual { return g.to(g.VSUBPS, v, g.load(g.float(1))) }
