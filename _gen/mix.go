package main

import . "github.com/mmcloughlin/avo/operand"

// mix emits the weighted sum of some rows, 32 values at a time. A term is a
// float32 weight, then the uint32 index in table at which its row starts.
func mix(g *gen) {
	g.kernel("mix", "func(dst, table []float32, terms [][2]uint32)")
	dst, table := g.pointer("dst"), g.pointer("table")
	g.loop(g.length("dst"), 32, func() {
		sums, terms := g.zeros(4), g.pointer("terms")
		g.loop(g.length("terms"), 1, func() {
			weight, row := g.vec(), g.GP64()
			g.VBROADCASTSS(terms, weight)
			g.MOVL(terms.Offset(4), row.As32())
			for i, sum := range sums {
				g.VFMADD231PS(Mem{Base: table.Base, Index: row, Scale: 4, Disp: i * g.width}, weight, sum)
			}
			g.advance(8, terms)
		})
		for i, sum := range sums {
			g.VMOVUPS(sum, dst.Offset(i*g.width))
		}
		g.advance(4*g.width, dst, table)
	})
	g.done()
}
