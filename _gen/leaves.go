package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/operand"
)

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
