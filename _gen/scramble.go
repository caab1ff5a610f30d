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

// scrambleLeaves emits the transform of every 64 samples of x, and its inverse. They are
// a square, whose columns are transformed, and then, after a transposition, its rows.
// x must have an even number of them.
func scrambleLeaves(g *gen) {
	for _, s := range senses {
		g.kernel("leaves"+s.name, "func(x, twiddles []complex64)")
		x, twiddles := g.pointer("x"), g.pointer("twiddles")
		turn := s.quarterTurn(g)

		steps := []leafStep{
			func(v []vector, tile int) []vector { return s.step(g, v, turn, twiddles.Offset(tile*g.width)) },
			func(v []vector, _ int) []vector { return transposeTiles(g, v) },
			func(v []vector, _ int) []vector { return eightPoints(g, v, turn) },
		}
		halves := []leafHalf{{tiles: columnsOf(g, x), steps: steps[:1]}, {tiles: rowsOf(g, x), steps: steps[1:]}}
		if s.inverse {
			slices.Reverse(steps)
			halves = []leafHalf{{tiles: rowsOf(g, x), steps: steps[:2]}, {tiles: columnsOf(g, x), steps: steps[2:]}}
		}

		g.loop(g.length("x"), 2*leafSize, func() {
			if g.wide() {
				twoLeavesInRegisters(g, x, steps)
			} else {
				twoLeavesInMemory(g, halves)
			}
			g.advance(2*leafSize*sampleBytes, x)
		})
		g.done()
	}
}

// leafStep transforms the eight vectors of a tile.
type leafStep func(v []vector, tile int) []vector

// leafHalf is the work on the columns of a square, or on its rows.
type leafHalf struct {
	tiles [][]Mem
	steps []leafStep
}

// twoLeavesInRegisters takes each step for both leaves in turn, so that neither waits for its own results.
func twoLeavesInRegisters(g *gen, x Mem, steps []leafStep) {
	second := x.Offset(leafSize * sampleBytes)
	a, b := g.loadAll(x, radix), g.loadAll(second, radix)
	for _, step := range steps {
		a, b = step(a, 0), step(b, 0)
	}
	g.storeAll(a, x)
	g.storeAll(b, second)
}

func twoLeavesInMemory(g *gen, halves []leafHalf) {
	for _, half := range halves {
		for leaf := range 2 {
			for tile, at := range half.tiles {
				at = offsetAll(at, leaf*leafSize*sampleBytes)
				v := loadEach(g, at)
				for _, step := range half.steps {
					v = step(v, tile)
				}
				storeEach(g, v, at)
			}
		}
	}
}

// columnsOf cuts a square into strips that are one vector wide.
func columnsOf(g *gen, x Mem) (tiles [][]Mem) {
	for column := 0; column < radix; column += g.samples() {
		var at []Mem
		for row := range radix {
			at = append(at, x.Offset((row*radix+column)*sampleBytes))
		}
		tiles = append(tiles, at)
	}
	return tiles
}

// rowsOf cuts a square into strips of as many rows as a vector has samples.
func rowsOf(g *gen, x Mem) (tiles [][]Mem) {
	for first := 0; first < radix; first += g.samples() {
		var at []Mem
		for _, strip := range columnsOf(g, x) {
			at = append(at, strip[first:first+g.samples()]...)
		}
		tiles = append(tiles, at)
	}
	return tiles
}

// transposeTiles transposes each square of vectors, in rounds that pair ever larger parts.
func transposeTiles(g *gen, v []vector) []vector {
	round := func(distance int, low, high func(a, b vector) vector) {
		for i := range v {
			if i&distance == 0 {
				v[i], v[i+distance] = low(v[i], v[i+distance]), high(v[i], v[i+distance])
			}
		}
	}
	unpack := func(op instruction) func(a, b vector) vector {
		return func(a, b vector) vector { return g.to(op, b, a) }
	}
	pick := func(parts U8) func(a, b vector) vector {
		return func(a, b vector) vector {
			picked := g.vec()
			if g.wide() {
				g.VSHUFF64X2(parts, b, a, picked)
			} else {
				g.VPERM2F128(parts, b, a, picked)
			}
			return picked
		}
	}

	round(1, unpack(g.VUNPCKLPD), unpack(g.VUNPCKHPD))
	if g.wide() {
		round(2, pick(evenElements), pick(oddElements))
		round(4, pick(evenElements), pick(oddElements))
	} else {
		const lowHalves, highHalves = 0x20, 0x31
		round(2, pick(lowHalves), pick(highHalves))
	}
	return v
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
