package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowBytes is the length of a row of an nn.Matrix.
const rowBytes = 128 * 4

func matrix(g *gen) {
	for _, rows := range []int{6, 4, 2, 1} {
		product(g, rows)
	}
	for _, rows := range []int{4, 1} {
		outer(g, rows, 4)
		outer(g, rows, 1)
	}
}

// product emits dst = start + w x for some rows of dst, where start is bias,
// or dst itself if bias is nil. The steps of w are in bytes.
func product(g *gen, rows int) {
	g.kernel(fmt.Sprint("product", rows), "func(dst, bias, w, x *float32, depth, rowStep, depthStep int)")
	vectors := g.width / 16
	dst, bias, strip := g.pointer("dst"), g.pointer("bias"), g.pointer("x")
	rowStep, depthStep, columns := g.integer("rowStep"), g.integer("depthStep"), g.GP64()
	g.MOVQ(U32(rowBytes), columns)
	g.loop(columns, vectors*g.width, func() {
		sums := make([]reg.VecVirtual, rows*vectors)
		at := func(i int) Mem { return dst.Offset(i/vectors*rowBytes + i%vectors*g.width) }
		adding, started := g.label(), g.label()
		g.TESTQ(bias.Base, bias.Base)
		g.JZ(LabelRef(adding))
		for i := range sums {
			sums[i] = g.vec()
			g.VBROADCASTSS(bias.Offset(4*(i/vectors)), sums[i])
		}
		g.JMP(LabelRef(started))
		g.Label(adding)
		for i, sum := range sums {
			g.VMOVUPS(at(i), sum)
		}
		g.Label(started)

		x, upper, lower := Mem{Base: g.copyOf(strip.Base)}, g.pointer("w"), g.GP64()
		g.LEAQ(upper.Idx(rowStep, 2), lower)
		g.ADDQ(rowStep, lower)
		g.loop(g.integer("depth"), 1, func() {
			xs := make([]reg.VecVirtual, vectors)
			for j := range xs {
				xs[j] = g.load(x.Offset(j * g.width))
			}
			for r := range rows {
				weight, from := g.vec(), []Mem{upper, {Base: lower}}[r/3]
				if r%3 > 0 {
					from = from.Idx(rowStep, uint8(r%3))
				}
				g.VBROADCASTSS(from, weight)
				for j := range xs {
					g.VFMADD231PS(xs[j], weight, sums[r*vectors+j])
				}
			}
			g.advance(rowBytes, x)
			g.ADDQ(depthStep, upper.Base)
			g.ADDQ(depthStep, lower)
		})
		for i, sum := range sums {
			g.VMOVUPS(sum, at(i))
		}
		g.advance(vectors*g.width, dst, strip)
	})
	g.done()
}

// outer emits dst[i][j] += a[i].b[j] for some rows of a, and count rows of b
// taken columns at a time. The step between rows of dst is in bytes.
func outer(g *gen, rows, columns int) {
	g.kernel(fmt.Sprintf("outer%dx%d", rows, columns), "func(dst, a, b *float32, count, step int)")
	dst, a, b, step := g.pointer("dst"), g.pointer("a"), g.pointer("b"), g.integer("step")
	together := rows
	if !g.wide() { // for want of registers
		together = min(rows, 2)
	}
	g.loop(g.integer("count"), columns, func() {
		out := Mem{Base: g.copyOf(dst.Base)}
		for first := 0; first < rows; first += together {
			sums := g.zeros(together * columns)
			for at := 0; at < rowBytes; at += g.width {
				bs := make([]reg.VecVirtual, columns)
				for j := range bs {
					bs[j] = g.load(b.Offset(j*rowBytes + at))
				}
				for i := range together {
					v := g.load(a.Offset((first+i)*rowBytes + at))
					for j := range bs {
						g.VFMADD231PS(bs[j], v, sums[i*columns+j])
					}
				}
			}
			for i := range together {
				g.addTotals(out, sums[i*columns:(i+1)*columns])
				g.ADDQ(step, out.Base)
			}
		}
		g.advance(4*columns, dst)
		g.advance(columns*rowBytes, b)
	})
	g.done()
}

// addTotals adds the sum of each of one or four vectors to consecutive floats.
func (g *gen) addTotals(dst Mem, sums []reg.VecVirtual) {
	merge := func(low, high func(...Op), a, b reg.VecVirtual) reg.VecVirtual {
		return g.to(g.VADDPS, g.to(low, b, a), g.to(high, b, a))
	}
	pair := func(i int) reg.VecVirtual {
		return merge(g.VUNPCKLPS, g.VUNPCKHPS, sums[i%len(sums)], sums[(i+1)%len(sums)])
	}
	total, swapped := merge(g.VUNPCKLPD, g.VUNPCKHPD, pair(0), pair(2)), g.vec()
	if g.wide() {
		g.VSHUFF32X4(U8(0x4e), total, total, swapped)
		g.VADDPS(swapped, total, total)
		g.VSHUFF32X4(U8(0xb1), total, total, swapped)
	} else {
		g.VPERM2F128(U8(1), total, total, swapped)
	}
	g.VADDPS(swapped, total, total)
	if x := total.AsX(); len(sums) == 1 {
		g.VADDSS(dst, x, x)
		g.VMOVSS(x, dst)
	} else {
		g.VADDPS(dst, x, x)
		g.VMOVUPS(x, dst)
	}
}
