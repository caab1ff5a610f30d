package main

import (
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
)

// These are the parts of a radix-8 transform that works in place, and leaves its
// results in no useful order. dsp.blockTransform explains it.

const (
	radix    = 8
	leafSize = radix * radix
)

// sense is the direction of a transform. The inverse takes the steps of the forward
// one in the opposite order, with every factor conjugated.
type sense struct {
	name    string
	inverse bool
}

var senses = []sense{{name: "Forward"}, {name: "Inverse", inverse: true}}

// quarterTurn returns the signs that gen.butterfly needs.
func (s sense) quarterTurn(g *gen) vector {
	signs := []uint32{math.Float32bits(1), math.Float32bits(-1)}
	if s.inverse {
		slices.Reverse(signs)
	}
	return g.load(g.table("turn"+g.label(), signs...))
}

// twiddle returns v times the factors in memory, or for the inverse times their conjugates.
func (s sense) twiddle(g *gen, v vector, by Mem) vector {
	if !s.inverse {
		return g.multiply(v, by)
	}
	re, im := g.vec(), g.vec()
	g.VMOVSLDUP(by, re)
	g.VMOVSHDUP(by, im)
	product := g.mul(g.swapParts(v), im)
	g.VFMSUBADD231PS(re, v, product)
	return product
}

// eightPoints returns the transform of eight vectors, from those of the even and the
// odd ones. An eighth of a turn is the sum of none and a quarter, over sqrt(2).
func eightPoints(g *gen, v []vector, turn vector) []vector {
	even := g.butterfly([4]vector{v[0], v[2], v[4], v[6]}, turn)
	odd := g.butterfly([4]vector{v[1], v[3], v[5], v[7]}, turn)
	y := make([]vector, radix)
	join := func(k int, factor Op, by vector) {
		y[k], y[k+4] = even[k], g.load(even[k])
		g.VFMADD231PS(factor, by, y[k])
		g.VFNMADD231PS(factor, by, y[k+4])
	}

	y[0], y[4] = g.add(even[0], odd[0]), g.sub(even[0], odd[0])
	g.VFMADD231PS(turn, g.swapParts(odd[1]), odd[1])
	join(1, g.float(1/math.Sqrt2), odd[1])
	join(2, turn, g.swapParts(odd[2]))
	g.VFMSUB231PS(turn, g.swapParts(odd[3]), odd[3])
	join(3, g.float(1/math.Sqrt2), odd[3])
	return y
}

// step returns the transform of eight vectors, with the twiddles that follow it, or
// for the inverse come before it. The factors of each vector but the first lie a row
// of eight samples apart.
func (s sense) step(g *gen, v []vector, turn vector, twiddles Mem) []vector {
	if !s.inverse {
		v = eightPoints(g, v, turn)
	}
	for k := 1; k < radix; k++ {
		v[k] = s.twiddle(g, v[k], twiddles.Offset((k-1)*radix*sampleBytes))
	}
	if s.inverse {
		v = eightPoints(g, v, turn)
	}
	return v
}

// scramblePasses emits the pass that splits x into eight transforms of an eighth the
// size, and the one that joins them. They take x as eight rows, and eight columns at a time.
func scramblePasses(g *gen) {
	for _, s := range senses {
		g.kernel("pass"+s.name, "func(x, twiddles []complex64)")
		x, twiddles := g.pointer("x"), g.pointer("twiddles")
		turn := s.quarterTurn(g)
		rowBytes := g.length("x") // as many as x has samples
		threeRows := g.triple(rowBytes)
		lower := g.cursor(x)
		g.LEAQ(x.Idx(rowBytes, 4), lower.Base)
		top, bottom := quarters(x, rowBytes, threeRows), quarters(lower, rowBytes, threeRows)
		rows := slices.Concat(top[:], bottom[:])

		g.loop(g.length("x"), leafSize, func() {
			for column := 0; column < radix*sampleBytes; column += g.width {
				at := offsetAll(rows, column)
				storeEach(g, s.step(g, loadEach(g, at), turn, twiddles.Offset(column)), at)
			}
			g.advance(radix*sampleBytes, x, lower)
			g.advance((radix-1)*radix*sampleBytes, twiddles)
		})
		g.done()
	}
}

func offsetAll(at []Mem, bytes int) (moved []Mem) {
	for _, address := range at {
		moved = append(moved, address.Offset(bytes))
	}
	return moved
}

func loadEach(g *gen, at []Mem) (v []vector) {
	for _, address := range at {
		v = append(v, g.load(address))
	}
	return v
}

func storeEach(g *gen, v []vector, at []Mem) {
	for i, address := range at {
		g.VMOVUPS(v[i], address)
	}
}

// twist emits even = src and odd = src factors, as dsp.twistGo.
func twist(g *gen) {
	g.kernel("twist", "func(even, odd, src, factors []complex64)")
	even, odd, src, factors := g.pointer("even"), g.pointer("odd"), g.pointer("src"), g.pointer("factors")
	g.loop(g.length("factors"), unroll*g.samples(), func() {
		for i, v := range g.loadAll(src, unroll) {
			g.VMOVUPS(v, even.Offset(i*g.width))
			g.VMOVUPS(g.multiply(v, factors.Offset(i*g.width)), odd.Offset(i*g.width))
		}
		g.advance(unroll*g.width, even, odd, src, factors)
	})
	g.done()
}

// untwist emits dst += even + odd conj(factors), as dsp.untwistGo.
func untwist(g *gen) {
	g.kernel("untwist", "func(dst, even, odd, factors []complex64)")
	dst, even, odd, factors := g.pointer("dst"), g.pointer("even"), g.pointer("odd"), g.pointer("factors")
	g.loop(g.length("factors"), unroll*g.samples(), func() {
		for i, v := range g.loadAll(odd, unroll) {
			at := i * g.width
			sum := g.add(g.load(even.Offset(at)), dst.Offset(at))
			g.VMOVUPS(g.add(sum, sense{inverse: true}.twiddle(g, v, factors.Offset(at))), dst.Offset(at))
		}
		g.advance(unroll*g.width, dst, even, odd, factors)
	})
	g.done()
}
