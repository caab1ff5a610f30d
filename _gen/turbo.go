package main

import . "github.com/mmcloughlin/avo/operand"

// The kernels of the turbo decoder. Package lte explains the algorithm, and why
// no sum overflows. They work on rows of 32 words of 16 bits, each word for one
// window of a block. A row is one vector of AVX-512, and two of AVX2.
const (
	wordBytes    = 2
	stepBytes    = 64 // a row
	segmentBytes = 16 // the part of a row within which VPSHUFB can move words
	segmentWords = segmentBytes / wordBytes

	turboStates  = 8
	metricsBytes = turboStates * stepBytes

	// These are as in package lte.
	channelLimit   = 1023
	extrinsicLimit = 2047
)

// word returns read-only memory that holds n in every 16 bits.
func (g *gen) word(n int16) Mem { return g.bits(uint32(uint16(n)) * 0x10001) }

// addWords returns a + b, where nil stands for zero and costs no instruction.
func (g *gen) addWords(a vector, b Op) vector {
	switch {
	case b == nil:
		return a
	case a != nil:
		return g.to(g.VPADDW, b, a)
	case IsMem(b):
		return g.load(b)
	default:
		return b.(vector)
	}
}

// maxWords returns the larger of a and b, where nil stands for zero.
func (g *gen) maxWords(a, b vector) vector {
	if a == nil {
		return g.to(g.VPMAXSW, g.word(0), b)
	}
	return g.to(g.VPMAXSW, b, a)
}

// stateMetrics has a vector for each state. That of state 0 is subtracted from
// all after each step, so it is zero and has no register.
type stateMetrics [turboStates]vector

func loadMetrics(g *gen, from Mem) (metrics stateMetrics) {
	for state := 1; state < turboStates; state++ {
		metrics[state] = g.load(from.Offset(state * stepBytes))
	}
	return metrics
}

func (m stateMetrics) store(g *gen, to Mem) {
	for state := 1; state < turboStates; state++ {
		g.VMOVUPS(m[state], to.Offset(state*stepBytes))
	}
}

// normalize sets the metrics to next, less next's state 0.
func (m stateMetrics) normalize(g *gen, next stateMetrics) {
	for state := 1; state < turboStates; state++ {
		g.VPSUBW(next[0], next[state], m[state])
	}
}

// butterfly has the metrics of the branches between the states 2j and 2j+1 and
// the states j and j+4.
type butterfly struct{ straight, crossed Op }

// butterflies returns the four of a step. A branch gains the ratio of each of its bits that is 0.
func butterflies(g *gen, input, parity Mem) [turboStates / 2]butterfly {
	var in, out Op = input, parity
	if g.wide() { // AVX2 has too few registers to hold them.
		in, out = g.load(input), g.load(parity)
	}
	both := g.addWords(g.addWords(nil, in), out)
	return [...]butterfly{{both, nil}, {out, in}, {in, out}, {nil, both}}
}

// eachColumn runs body for each vector's share of a row, until the argument
// lanes is used up. body gets pointers that it may move.
func eachColumn(g *gen, pointers []Mem, body func(cursors []Mem)) {
	if g.wide() {
		body(pointers)
		return
	}
	words := g.width / wordBytes
	lanes := g.integer("lanes")
	g.ADDQ(U32(words-1), lanes)
	g.loop(lanes, words, func() {
		cursors := make([]Mem, len(pointers))
		for i, pointer := range pointers {
			cursors[i] = g.cursor(pointer)
		}
		body(cursors)
		g.advance(g.width, pointers...)
	})
}

// pastEnd returns the address after as many items of size bytes as the argument input has rows.
func pastEnd(g *gen, name string, size int) Mem {
	pointer, bytes := g.pointer(name), g.length("input")
	g.IMUL3Q(U32(size), bytes, bytes)
	g.ADDQ(bytes, pointer.Base)
	return pointer
}

// turboForward emits lte.forward.
func turboForward(g *gen) {
	g.kernel("forward", "func(alpha [][8][32]int16, input, parity [][32]int16, lanes int)")
	pointers := []Mem{g.pointer("alpha"), g.pointer("input"), g.pointer("parity")}

	eachColumn(g, pointers, func(at []Mem) {
		stored, input, parity := at[0], at[1], at[2]
		alpha := loadMetrics(g, stored)
		g.loop(g.length("input"), 1, func() {
			var next stateMetrics
			for j, b := range butterflies(g, input, parity) {
				even, odd := alpha[2*j], alpha[2*j+1]
				next[j] = g.maxWords(g.addWords(even, b.straight), g.addWords(odd, b.crossed))
				next[j+4] = g.maxWords(g.addWords(even, b.crossed), g.addWords(odd, b.straight))
			}
			alpha.normalize(g, next)
			g.advance(metricsBytes, stored)
			g.advance(stepBytes, input, parity)
			alpha.store(g, stored)
		})
	})
	g.done()
}

// stepBack takes beta one step back. It shows visit each branch: the state that
// it leaves, its input bit, and the metric of the best path that starts with it.
func stepBack(g *gen, beta stateMetrics, input, parity Mem, visit func(state, bit int, onward vector)) {
	var next stateMetrics
	for j, b := range butterflies(g, input, parity) {
		for odd, ends := range [2][2]vector{{beta[j], beta[j+4]}, {beta[j+4], beta[j]}} {
			straight, crossed := g.addWords(ends[0], b.straight), g.addWords(ends[1], b.crossed)
			state := 2*j + odd
			next[state] = g.maxWords(crossed, straight)
			visit(state, j&1, straight)
			visit(state, j&1^1, crossed)
		}
	}
	beta.normalize(g, next)
}

// turboBackward emits lte.backward.
func turboBackward(g *gen) {
	g.kernel("backward", "func(beta *[8][32]int16, input, parity [][32]int16, lanes int)")
	pointers := []Mem{g.pointer("beta"), pastEnd(g, "input", stepBytes), pastEnd(g, "parity", stepBytes)}

	eachColumn(g, pointers, func(at []Mem) {
		stored, input, parity := at[0], at[1], at[2]
		beta := loadMetrics(g, stored)
		g.loop(g.length("input"), 1, func() {
			g.advance(-stepBytes, input, parity)
			stepBack(g, beta, input, parity, func(int, int, vector) {})
		})
		beta.store(g, stored)
	})
	g.done()
}

// turboCombine emits lte.combine.
func turboCombine(g *gen) {
	g.kernel("combine", "func(extrinsic, posterior [][32]int16, margin *[32]int16, beta *[8][32]int16, "+
		"alpha [][8][32]int16, input, parity [][32]int16, lanes int)")
	margin, stored := g.pointer("margin"), g.pointer("beta")
	pointers := []Mem{
		pastEnd(g, "extrinsic", stepBytes), pastEnd(g, "posterior", stepBytes),
		pastEnd(g, "alpha", metricsBytes), pastEnd(g, "input", stepBytes), pastEnd(g, "parity", stepBytes),
	}

	eachColumn(g, pointers, func(at []Mem) {
		extrinsics, posteriors, alpha, input, parity := at[0], at[1], at[2], at[3], at[4]
		beta := loadMetrics(g, stored)
		least := g.load(margin)
		g.loop(g.length("input"), 1, func() {
			g.advance(-stepBytes, extrinsics, posteriors, input, parity)
			g.advance(-metricsBytes, alpha)
			posterior := posteriorRatio(g, beta, alpha, input, parity)
			g.VMOVUPS(posterior, posteriors)

			told := g.load(input)
			g.VPMINSW(g.xor(posterior, g.to(g.VPSRAW, U8(15), told)), least, least)

			const threeQuarters = 3 << 13 // VPMULHRSW divides by 2^15, and rounds
			extrinsic := g.to(g.VPSUBW, told, posterior)
			g.VPMULHRSW(g.word(threeQuarters), extrinsic, extrinsic)
			g.VPMINSW(g.word(extrinsicLimit), extrinsic, extrinsic)
			g.VPMAXSW(g.word(-extrinsicLimit), extrinsic, extrinsic)
			g.VMOVUPS(extrinsic, extrinsics)
		})
		beta.store(g, stored)
		g.VMOVUPS(least, margin)
		g.advance(g.width, margin, stored)
	})
	g.done()
}

// posteriorRatio takes beta one step back, and returns the best whole path on
// which that step's bit is 0, less the best on which it is 1.
func posteriorRatio(g *gen, beta stateMetrics, alpha, input, parity Mem) vector {
	var best [2]vector
	var before stateMetrics
	stepBack(g, beta, input, parity, func(state, bit int, onward vector) {
		path := onward
		if state > 0 {
			if before[state] == nil {
				before[state] = g.load(alpha.Offset(state * stepBytes))
			}
			path = g.addWords(onward, before[state])
			path = g.maxWords(best[bit], path)
		}
		best[bit] = path
	})
	return g.to(g.VPSUBW, best[1], best[0])
}

// turboShuffle emits lte.shuffle.add. Each segment of the result comes from one
// segment of src, so it takes a load and VPSHUFB where a gather would be slow.
func turboShuffle(g *gen) {
	g.kernel("shuffle", "func(dst, addend, src [][32]int16, from [][4]int32, picks [][64]byte)")
	dst, addend, src := g.pointer("dst"), g.pointer("addend"), g.pointer("src")
	from, picks := g.pointer("from"), g.pointer("picks")
	const indexBytes = 4
	segment := func(offset int) Mem {
		return src.Idx(g.loadIndex(from.Offset(offset/segmentBytes*indexBytes)), wordBytes)
	}

	g.loop(g.length("dst"), 1, func() {
		for offset := 0; offset < stepBytes; offset += g.width {
			v := g.vec()
			g.VMOVUPS(segment(offset), v.AsX())
			for i := 1; i < g.width/segmentBytes; i++ {
				insert := g.VINSERTI32X4
				if !g.wide() {
					insert = func(ops ...Op) { g.VINSERTI128(ops[0], ops[1], ops[2], ops[3]) }
				}
				insert(U8(i), segment(offset+i*segmentBytes), v, v)
			}
			g.VPSHUFB(picks.Offset(offset), v, v)
			g.VMOVUPS(g.addWords(v, addend.Offset(offset)), dst.Offset(offset))
		}
		g.advance(stepBytes, dst, addend, picks)
		g.advance(stepBytes/segmentBytes*indexBytes, from)
	})
	g.done()
}

// turboQuantize emits lte.quantize, for whole groups of eight rows. It reads
// eight ratios for each of a segment's eight lanes, and transposes them.
func turboQuantize(g *gen) {
	g.kernel("quantize", "func(dst [][32]int16, lane int, llr []float32, starts *[8]int32, gains *[8]float32)")
	dst, llr := g.pointer("dst"), g.pointer("llr")
	starts, gains := g.pointer("starts"), g.pointer("gains")
	g.LEAQ(dst.Idx(g.integer("lane"), wordBytes), dst.Base)
	rounded := func(lane int) vector {
		ratios := llr.Idx(g.loadIndex(starts.Offset(lane*floatBytes)), floatBytes)
		v := g.mul(g.broadcast(gains.Offset(lane*floatBytes)), ratios)
		isNumber := g.vec()
		g.VCMPPS(isEqual, v, v, isNumber)
		v = g.min(g.max(g.and(v, isNumber), g.float(-channelLimit)), g.float(channelLimit))
		g.VCVTPS2DQ(v, v)
		return v
	}

	g.loop(g.length("dst"), segmentWords, func() {
		// Each half of a vector is for four rows. In quads[i][j] it has lanes
		// 4i to 4i+3 of its rows 2j and 2j+1.
		var quads [2][2]vector
		for i := range quads {
			ab := g.to(g.VPACKSSDW, rounded(4*i+1), rounded(4*i))
			cd := g.to(g.VPACKSSDW, rounded(4*i+3), rounded(4*i+2))
			ac, bd := g.to(g.VPUNPCKLWD, cd, ab), g.to(g.VPUNPCKHWD, cd, ab)
			quads[i] = [2]vector{g.to(g.VPUNPCKLWD, bd, ac), g.to(g.VPUNPCKHWD, bd, ac)}
		}
		for row := range 4 {
			unpack := [...]instruction{g.VPUNPCKLQDQ, g.VPUNPCKHQDQ}[row%2]
			v := g.to(unpack, quads[1][row/2], quads[0][row/2])
			g.VMOVUPS(v.AsX(), dst.Offset(row*stepBytes))
			g.VEXTRACTI128(U8(1), v, dst.Offset((row+4)*stepBytes))
		}
		g.advance(segmentWords*stepBytes, dst)
		g.advance(g.width, llr)
	})
	g.done()
}

// turboSigns emits lte.signs, for whole groups of eight rows. It transposes
// their signs, and stores eight bytes for each lane, stride bytes apart.
func turboSigns(g *gen) {
	g.kernel("signs", "func(dst []byte, ratios [][32]int16, stride int)")
	dst, ratios, stride := g.pointer("dst"), g.pointer("ratios"), g.integer("stride")
	// pair returns the signs of two rows, in the low and the high byte of each word.
	pair := func(first Mem) vector {
		low := g.to(g.VPSRLW, U8(15), g.load(first))
		high := g.to(g.VPSRLW, U8(15), g.load(first.Offset(stepBytes)))
		return g.addWords(low, g.to(g.VPSLLW, U8(8), high))
	}

	g.loop(g.length("ratios"), segmentWords, func() {
		to := g.cursor(dst)
		for column := 0; column < stepBytes; column += g.width {
			var pairs [4]vector
			for i := range pairs {
				pairs[i] = pair(ratios.Offset(column + 2*i*stepBytes))
			}
			var twoLanes []vector // in each half, all eight rows of two lanes
			for _, unpack := range []instruction{g.VPUNPCKLWD, g.VPUNPCKHWD} {
				early, late := g.to(unpack, pairs[1], pairs[0]), g.to(unpack, pairs[3], pairs[2])
				twoLanes = append(twoLanes, g.to(g.VPUNPCKLDQ, late, early), g.to(g.VPUNPCKHDQ, late, early))
			}
			for half := range 2 {
				for _, v := range twoLanes {
					x := g.XMM()
					g.VEXTRACTI128(U8(half), v, x)
					for range 2 {
						g.VMOVQ(x, to)
						g.VPUNPCKHQDQ(x, x, x)
						g.ADDQ(stride, to.Base)
					}
				}
			}
		}
		g.advance(segmentWords, dst)
		g.advance(segmentWords*stepBytes, ratios)
	})
	g.done()
}
