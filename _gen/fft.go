package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These are the passes of a radix-4 Stockham transform, which dsp.FFT explains.

// butterfly returns the four-point transform of v. Multiplying by j or -j only
// swaps I and Q and changes one sign, and turn has those signs: -1 on Q for the
// forward direction and -1 on I for the inverse.
func (g *gen) butterfly(v [4]vector, turn vector) [4]vector {
	evenSum := g.add(v[0], v[2])
	evenDifference := g.sub(v[0], v[2])
	oddSum := g.add(v[1], v[3])
	oddDifference := g.swapParts(g.sub(v[1], v[3]))

	y1 := evenDifference
	y3 := g.load(evenDifference)
	g.VFMADD231PS(turn, oddDifference, y1)
	g.VFNMADD231PS(turn, oddDifference, y3)
	y0 := g.add(evenSum, oddSum)
	y2 := g.sub(evenSum, oddSum)
	return [4]vector{y0, y1, y2, y3}
}

// quarters returns four addresses, step bytes apart. An address cannot scale a
// register by three, so triple holds three steps.
func quarters(at Mem, step, triple reg.Register) [4]Mem {
	return [4]Mem{at, at.Idx(step, 1), at.Idx(step, 2), at.Idx(triple, 1)}
}

// triple returns three times r.
func (g *gen) triple(r reg.Register) reg.Register {
	product := g.GP64()
	g.LEAQ(Mem{Base: r, Index: r, Scale: 2}, product)
	return product
}

// samplesToQuarterBytes is the shift from a count of samples to the bytes in a quarter of them.
const samplesToQuarterBytes = samplesToBytes - 2

// fftPass emits one pass, as dsp.passGo. A vector holds the same point of
// neighbouring transforms, so all its samples share their twiddle factors.
// stride must be a whole number of vectors.
func fftPass(g *gen) {
	const twiddlesEach = 3
	condition := ""
	if g.wide() {
		condition = fmt.Sprint("stride >= ", g.samples())
	}
	g.kernelIf(condition, "", "fftPass", "func(dst, src, twiddles []complex64, stride int, turn complex64)")
	dst, src, twiddles := g.pointer("dst"), g.pointer("src"), g.pointer("twiddles")
	turn := g.spread("turn")
	quarter := g.length("src")
	stride := g.integer("stride")
	g.SHLQ(samplesToQuarterBytes, quarter)
	g.SHLQ(samplesToBytes, stride)
	in := quarters(src, quarter, g.triple(quarter))
	threeStrides := g.triple(stride)
	out := quarters(dst, stride, threeStrides)

	g.loop(g.length("twiddles"), twiddlesEach, func() {
		var re, im [twiddlesEach]vector
		for i := range twiddlesEach {
			re[i] = g.broadcast(twiddles.Offset(sampleBytes * i))
			im[i] = g.broadcast(twiddles.Offset(sampleBytes*i + floatBytes))
		}

		g.loop(g.copyOf(stride), g.width, func() {
			var points [4]vector
			for i := range points {
				points[i] = g.load(in[i])
			}
			for i, y := range g.butterfly(points, turn) {
				if i > 0 {
					y = g.multiplyParts(y, re[i-1], im[i-1])
				}
				g.VMOVUPS(y, out[i])
			}
			g.advance(g.width, dst, src)
		})

		g.ADDQ(threeStrides, dst.Base)
		g.advance(twiddlesEach*sampleBytes, twiddles)
	})
	g.done()
}

// fftLast emits the pass that joins four interleaved transforms, as dsp.lastGo.
// Here the four points of a butterfly lie side by side, so it transposes the
// points of four butterflies into a vector each.
func fftLast(g *gen) {
	g.kernel("fftLast", "func(dst, src, twiddles []complex64, turn complex64)")
	dst, src, twiddles := g.pointer("dst"), g.pointer("src"), g.pointer("twiddles")
	turn := g.spread("turn")
	quarter := g.length("src")
	g.SHLQ(samplesToQuarterBytes, quarter)
	out := quarters(dst, quarter, g.triple(quarter))

	g.loop(g.length("src"), 4*g.samples(), func() {
		points := loadTransposed(g, src)
		for i := 1; i < len(points); i++ {
			points[i] = g.multiply(points[i], twiddles.Offset((i-1)*g.width))
		}
		for i, y := range g.butterfly(points, turn) {
			g.VMOVUPS(y, out[i])
		}

		g.advance(g.width, dst)
		g.advance(4*g.width, src)
		g.advance(3*g.width, twiddles)
	})
	g.done()
}

// loadTransposed returns the columns of four rows of four samples. It loads half
// rows, paired so that unpacking them completes the transpose.
func loadTransposed(g *gen, src Mem) [4]vector {
	const row, halfRow = 4 * sampleBytes, 2 * sampleBytes
	var pairs [4]vector
	for i := range pairs {
		at := src.Offset(row*(i%2) + halfRow*(i/2))
		pairs[i] = g.vec()
		g.VMOVUPS(at, pairs[i].AsX())
		g.VINSERTF128(U8(1), at.Offset(2*row), pairs[i], pairs[i])
	}
	return [4]vector{
		g.to(g.VUNPCKLPD, pairs[1], pairs[0]),
		g.to(g.VUNPCKHPD, pairs[1], pairs[0]),
		g.to(g.VUNPCKLPD, pairs[3], pairs[2]),
		g.to(g.VUNPCKHPD, pairs[3], pairs[2]),
	}
}
