package main

import . "github.com/mmcloughlin/avo/operand"

// The kernels of dsp/vector.go take 32 values at a time. None fuses a multiply
// and an add, so all but dot equal their Go twins bit for bit.

// eachVector runs through the named slice, unroll vectors at a time. It calls
// body with each vector's place among those and its offset in bytes.
func eachVector(g *gen, slice string, pointers []Mem, body func(i, offset int)) {
	g.loop(g.length(slice), unroll*g.lanes(), func() {
		for i := range unroll {
			body(i, i*g.width)
		}
		g.advance(unroll*g.width, pointers...)
	})
}

// scale emits dst[i] = a src[i].
func scale(g *gen) {
	g.kernel("scale", "func(dst, src []float32, a float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	a := g.scalar("a")

	eachVector(g, "dst", []Mem{dst, src}, func(_, offset int) {
		g.VMOVUPS(g.mul(a, src.Offset(offset)), dst.Offset(offset))
	})
	g.done()
}

// addScaled emits dst[i] += a src[i].
func addScaled(g *gen) {
	g.kernel("addScaled", "func(dst, src []float32, a float32)")
	dst, src := g.pointer("dst"), g.pointer("src")
	a := g.scalar("a")

	eachVector(g, "dst", []Mem{dst, src}, func(_, offset int) {
		product := g.mul(a, src.Offset(offset))
		g.VMOVUPS(g.add(product, dst.Offset(offset)), dst.Offset(offset))
	})
	g.done()
}

// quantize emits dsp.Quantize. It clamps a value, rounds its height above -limit
// to whole steps, and clamps again, in case rounding has lifted the top level.
func quantize(g *gen) {
	g.kernel("quantize", "func(x []float32, limit, step, inverse float32)")
	x := g.pointer("x")
	limit := g.scalar("limit")
	step, inverse := g.scalar("step"), g.scalar("inverse")
	lowest := g.xor(limit, g.bits(signBit))

	eachVector(g, "x", []Mem{x}, func(_, offset int) {
		v := g.quiet(g.load(x.Offset(offset)))
		v = g.min(g.max(v, lowest), limit)
		level := g.mul(g.add(v, limit), inverse)
		g.VROUNDPS(toNearest, level, level)
		v = g.sub(g.mul(level, step), limit)
		g.VMOVUPS(g.min(v, limit), x.Offset(offset))
	})
	g.done()
}

// extremes emits dsp.Extremes. The order of the operands makes it ignore NaN.
func extremes(g *gen) {
	g.kernel("extremes", "func(x []float32) (low, high float32)")
	x := g.pointer("x")
	lows, highs := g.zeros(unroll), g.zeros(unroll)

	eachVector(g, "x", []Mem{x}, func(i, offset int) {
		v := g.quiet(g.load(x.Offset(offset)))
		g.VMINPS(lows[i], v, lows[i])
		g.VMAXPS(highs[i], v, highs[i])
	})

	for i := 1; i < unroll; i++ {
		g.VMINPS(lows[i], lows[0], lows[0])
		g.VMAXPS(highs[i], highs[0], highs[0])
	}
	g.Store(g.fold(g.VMINPS, lows[0]), g.Return("low"))
	g.Store(g.fold(g.VMAXPS, highs[0]), g.Return("high"))
	g.done()
}

// dot emits the sum of x[i] y[i], with a partial sum in each lane of four vectors.
func dot(g *gen) {
	g.kernel("dot", "func(x, y []float32) float32")
	x, y := g.pointer("x"), g.pointer("y")
	sums := g.zeros(unroll)

	eachVector(g, "x", []Mem{x, y}, func(i, offset int) {
		product := g.mul(g.load(x.Offset(offset)), y.Offset(offset))
		g.VADDPS(product, sums[i], sums[i])
	})

	low := g.add(sums[1], sums[0])
	high := g.add(sums[3], sums[2])
	g.Store(g.fold(g.VADDPS, g.add(high, low)), g.ReturnIndex(0))
	g.done()
}
