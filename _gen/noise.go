package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
)

// AES-128, from FIPS 197.
const (
	aesBlockBytes = 16
	aesRounds     = 10
)

const keystreamSignature = "func(dst []byte, keys *[176]byte, counter uint64)"

// cipherUnit is how a keystream kernel holds cipher blocks: one to a register
// with AES-NI, and four with the VAES of AVX-512.
type cipherUnit struct {
	blocks   int
	register func() vector
	loadKey  func(from, to Op)
	xor      func(a, b, to Op)
}

func newCipherUnit(g *gen) cipherUnit {
	if g.wide() {
		return cipherUnit{
			blocks:   4,
			register: g.ZMM,
			loadKey:  func(from, to Op) { g.VBROADCASTI32X4(from, to) },
			xor:      func(a, b, to Op) { g.VPXORD(a, b, to) },
		}
	}
	return cipherUnit{
		blocks:   1,
		register: g.XMM,
		loadKey:  func(from, to Op) { g.VMOVDQU(from, to) },
		xor:      func(a, b, to Op) { g.VPXOR(a, b, to) },
	}
}

// keystream emits AES-128 in counter mode, for dsp.Random. A round takes several
// cycles, so eight registers go through each round together.
func keystream(g *gen) {
	const registers = 8
	switch {
	case g.neon:
		slicedKeystream(g)
		g.kernelIf("isa.VectorAES", "AES", "keystream", keystreamSignature)
	case g.wide():
		g.kernelIf("isa.VectorAES", "", "keystream", keystreamSignature)
	default:
		g.kernel("keystream", keystreamSignature)
	}
	dst := g.pointer("dst")
	left := g.length("dst")
	keys := g.pointer("keys")

	unit := newCipherUnit(g)
	size := unit.blocks * aesBlockBytes
	counter := g.XMM()
	g.VMOVQ(g.integer("counter"), counter)
	step := g.table("step"+g.label(), uint32(unit.blocks), 0, 0, 0)
	if g.wide() {
		counter = fourCounters(g, counter)
	}

	g.loop(left, registers*size, func() {
		states := make([]vector, registers)
		if g.neon {
			encryptOnARM(g, states, keys, counter, step)
		} else {
			encryptOnX86(g, unit, states, keys, counter, step)
		}
		for i, state := range states {
			g.VMOVUPS(state, dst.Offset(i*size))
		}
		g.advance(registers*size, dst)
	})
	g.done()
}

// encryptOnX86 sets states to the next counters, encrypted.
func encryptOnX86(g *gen, unit cipherUnit, states []vector, keys Mem, counter vector, step Mem) {
	key := unit.register()
	unit.loadKey(keys, key)
	for i := range states {
		states[i] = unit.register()
		unit.xor(key, counter, states[i])
		g.VPADDQ(step, counter, counter)
	}

	for round := 1; round <= aesRounds; round++ {
		unit.loadKey(keys.Offset(aesBlockBytes*round), key)
		for _, state := range states {
			if round < aesRounds {
				g.VAESENC(key, state, state)
			} else {
				g.VAESENCLAST(key, state, state)
			}
		}
	}
}

// encryptOnARM is encryptOnX86 for ARM, whose round adds its key first and not
// last. Processors run AESE and AESMC as one if nothing comes between them.
func encryptOnARM(g *gen, states []vector, keys Mem, counter vector, step Mem) {
	for i := range states {
		states[i] = g.XMM()
		g.VMOVDQU(counter, states[i])
		g.VPADDQ(step, counter, counter)
	}

	key := g.XMM()
	for round := range aesRounds + 1 {
		g.VMOVDQU(keys.Offset(aesBlockBytes*round), key)
		for _, state := range states {
			if round == aesRounds {
				g.VPXOR(key, state, state)
				continue
			}
			g.native("aese", key, state, state)
			if round < aesRounds-1 {
				g.native("aesmc", state, state)
			}
		}
	}
}

// fourCounters returns a counter block and the three after it.
func fourCounters(g *gen, first vector) vector {
	counters := g.ZMM()
	g.VSHUFI32X4(U8(0), first.AsZ(), first.AsZ(), counters)
	ramp := g.table("ramp", 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0)
	g.VPADDQ(ramp, counters, counters)
	return counters
}

// gauss emits the Box-Muller transform, step for step as dsp.gaussGo, which
// explains it. Each sample takes two random words, a and b.
func gauss(g *gen) {
	g.kernel("gauss", "func(x []complex64, random []byte, sigma float32)")
	x := g.pointer("x")
	left := g.length("x")
	random := g.pointer("random")
	sigma := g.scalar("sigma")

	g.loop(left, g.lanes(), func() {
		a, b := g.deinterleave(random)
		radius := g.mul(gaussRadius(g, a, b), sigma)
		sin, cos := gaussAngle(g, b)

		// The difference and the sum turn the point into the first quadrant, and
		// the top two bits of b then choose the signs.
		re := g.mul(g.sub(cos, sin), radius)
		im := g.mul(g.add(cos, sin), radius)
		g.VXORPS(g.and(b, g.bits(signBit)), re, re)
		shifted := g.to(g.VPSLLD, U8(1), b)
		g.VXORPS(g.and(shifted, g.bits(signBit)), im, im)

		for i, unpack := range []instruction{g.VUNPCKLPS, g.VUNPCKHPS} {
			at := x.Offset(i * g.width)
			noise := g.to(unpack, im, re)
			g.VMOVUPS(g.add(noise, at), at)
		}
		g.advance(2*g.width, x, random)
	})
	g.done()
}

// gaussAngle returns the sine and cosine of an angle within 45 degrees of zero,
// made of bits 10 to 29 of b.
func gaussAngle(g *gen, b vector) (sin, cos vector) {
	const angleMask = 0x3ffffc00
	angle := g.and(b, g.bits(angleMask))
	g.VCVTDQ2PS(angle, angle)
	g.VADDPS(g.float(512-(1<<29)), angle, angle) // This centres it, with half a step.
	g.VMULPS(g.float(math.Pi/2/(1<<30)), angle, angle)

	square := g.mul(angle, angle)
	sin = g.mul(g.horner(square, 1, -1.0/6, 1.0/120, -1.0/5040, 1.0/362880), angle)
	cos = g.horner(square, 1, -1.0/2, 1.0/24, -1.0/720, 1.0/40320)
	return sin, cos
}

// gaussRadius returns sqrt(-ln u), with u made of 31 bits of a and 10 of b. The
// logarithm is that of gen.log, with its sign and a scale of 2^-31 folded in.
func gaussRadius(g *gen, a, b vector) vector {
	const fineMask = 0x3ff
	u := g.to(g.VPSRLD, U8(1), a)
	fine := g.and(b, g.bits(fineMask))
	g.VCVTDQ2PS(u, u)
	g.VCVTDQ2PS(fine, fine)
	g.VADDPS(g.float(0.5), fine, fine)
	g.VFMADD231PS(g.float(1.0/1024), fine, u)

	g.VPSUBD(g.bits(rootHalf), u, u)
	scaledExponent := g.to(g.VPSRAD, U8(mantissaBits), u)
	exponent := g.to(g.VPSUBD, scaledExponent, g.load(g.bits(31)))
	g.VCVTDQ2PS(exponent, exponent)

	m := g.mantissa(u)
	denominator := g.add(m, g.float(1))
	s := g.div(g.oneMinus(m), denominator)
	radius := g.logOfParts(s, exponent)
	g.VSQRTPS(radius, radius)
	return radius
}
