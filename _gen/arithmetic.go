package main

import . "github.com/mmcloughlin/avo/operand"

// Immediate operands of instructions.
const (
	// For VSHUFPS and VPERMILPS, within each four lanes, and for VPERMQ, VPERMPD
	// and VSHUFF32X4, on four larger elements.
	evenElements = U8(0x88) // 0 and 2 of each source
	oddElements  = U8(0xdd) // 1 and 3 of each source
	swapPairs    = U8(0xb1) // 1, 0, 3, 2: on lanes, this swaps I and Q
	swapHalves   = U8(0x4e) // 2, 3, 0, 1
	swapMiddle   = U8(0xd8) // 0, 2, 1, 3

	// For VROUNDPS.
	toNearest = U8(8)

	// For VCMPPS.
	isEqual    = U8(0)
	isNotEqual = U8(4) // true for NaN
	isGreater  = U8(0x1e)
)

// These describe a float32.
const (
	signBit      = 1 << 31
	mantissaBits = 23
	mantissaMask = 1<<mantissaBits - 1
	rootHalf     = 0x3f3504f3 // the bits of sqrt(1/2)

	// Adding roundingShift, 1.5 x 2^23, to a smaller number rounds it to an
	// integer, and leaves that integer in the low bits.
	roundingShift = 3 << 22
)

// to applies a three-operand instruction, with its sources in the assembler's
// order, and returns its result in a new vector.
func (g *gen) to(op instruction, a, b Op) vector {
	v := g.vec()
	op(a, b, v)
	return v
}

// These work lane by lane. The second operand may be in memory, and is the one
// that min and max return if either is NaN.

func (g *gen) add(a vector, b Op) vector { return g.to(g.VADDPS, b, a) }
func (g *gen) sub(a vector, b Op) vector { return g.to(g.VSUBPS, b, a) }
func (g *gen) mul(a vector, b Op) vector { return g.to(g.VMULPS, b, a) }
func (g *gen) div(a vector, b Op) vector { return g.to(g.VDIVPS, b, a) }
func (g *gen) min(a vector, b Op) vector { return g.to(g.VMINPS, b, a) }
func (g *gen) max(a vector, b Op) vector { return g.to(g.VMAXPS, b, a) }
func (g *gen) and(a vector, b Op) vector { return g.to(g.VANDPS, b, a) }
func (g *gen) xor(a vector, b Op) vector { return g.to(g.VXORPS, b, a) }

// quiet returns v with its signalling NaNs made quiet on NEON, whose min and max
// pass over only those. Arithmetic gives no others, but a user's file may.
func (g *gen) quiet(v vector) vector {
	if g.neon {
		g.native("fmax", v, v, v)
	}
	return v
}

// oneMinus returns 1 - v.
func (g *gen) oneMinus(v vector) vector { return g.sub(g.constant(1), v) }

// oddToSign returns a sign bit in each lane whose integer is odd.
func (g *gen) oddToSign(integers vector) vector { return g.to(g.VPSLLD, U8(31), integers) }

// horner evaluates c[0] + c[1] x + c[2] x^2 and so on, by Horner's rule.
func (g *gen) horner(x vector, c ...float32) vector {
	return g.hornerEach([]vector{x}, c...)[0]
}

// hornerEach is horner for several vectors, with their instructions interleaved.
func (g *gen) hornerEach(xs []vector, c ...float32) []vector {
	sums := make([]vector, len(xs))
	for i := range sums {
		sums[i] = g.constant(c[len(c)-1])
	}
	for term := len(c) - 2; term >= 0; term-- {
		for i, sum := range sums {
			g.VFMADD213PS(g.float(c[term]), xs[i], sum)
		}
	}
	return sums
}

// fold reduces the lanes of an AVX2 vector to lane 0 with op, by halving it three times.
func (g *gen) fold(op instruction, v vector) vector {
	result, other := g.XMM(), g.XMM()
	g.VEXTRACTF128(U8(1), v, result)
	op(v.AsX(), result, result)
	for _, order := range []U8{swapHalves, swapPairs} {
		g.VPERMILPS(order, result, other)
		op(other, result, result)
	}
	return result
}
