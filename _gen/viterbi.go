package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/operand"
)

// LTE's convolutional code has 64 states, and sends three bits for each that it takes.
const (
	trellisStates = 64
	codedBits     = 3
)

// ltePolynomials are its generators, from 3GPP TS 36.212.
var ltePolynomials = [codedBits]uint{0o133, 0o171, 0o165}

// viterbi emits one add-compare-select step of the Viterbi algorithm, as
// lte.stepGo. Each lane is one of eight codewords.
//
// States 2j and 2j+1 both lead to states j and j+32. Every polynomial has its
// first and last tap, so those four branches share one metric, up to its sign.
// A bit of choices is set where the odd state wins.
func viterbi(g *gen) {
	const half = trellisStates / 2
	g.kernel("step", "func(next, metrics *[64][8]float32, choices *[64]byte, llr *[3][8]float32)")
	next, metrics := g.pointer("next"), g.pointer("metrics")
	choices := g.pointer("choices")
	branches := branchMetrics(g, g.pointer("llr"))

	var waiting [2][]vector // for storeChoice, among the low and the high states
	for j := range half {
		plus, minus := g.add, g.sub
		outputs := encoderOutputs(uint(2 * j))
		if outputs >= len(branches) { // The opposite bits have the opposite metric.
			outputs ^= 1<<codedBits - 1
			plus, minus = minus, plus
		}

		even := g.load(metrics.Offset(2 * j * g.width))
		odd := g.load(metrics.Offset((2*j + 1) * g.width))
		for _, state := range []int{j, j + half} {
			fromEven := plus(even, branches[outputs])
			fromOdd := minus(odd, branches[outputs])
			g.VMOVUPS(g.max(fromOdd, fromEven), next.Offset(state*g.width))

			storeChoice(g, choices.Offset(state), g.sub(fromEven, fromOdd), &waiting[state/half])
			plus, minus = minus, plus
		}
	}
	g.done()
}

// storeChoice stores the signs of a vector as one byte. NEON has no instruction
// for that, and does it faster for four vectors together, whose bytes must be
// neighbours. The first three wait.
func storeChoice(g *gen, at Mem, margin vector, waiting *[]vector) {
	const together = 4
	signs := g.GP32()
	if !g.neon {
		g.VMOVMSKPS(margin, signs)
		g.MOVB(signs.As8(), at)
		return
	}

	*waiting = append(*waiting, margin)
	if four := *waiting; len(four) == together {
		first, second, all := g.vec(), g.vec(), g.vec()
		g.native("tops16", four[1], four[0], first)
		g.native("tops16", four[3], four[2], second)
		g.native("tops8", second, first, all)
		g.VPMOVMSKB(all, signs)
		g.MOVL(signs, at.Offset(1-together))
		*waiting = nil
	}
}

// encoderOutputs returns the coded bits for a shift register, the first on top.
func encoderOutputs(register uint) (outputs int) {
	for _, polynomial := range ltePolynomials {
		parity := bits.OnesCount(polynomial&register) & 1
		outputs = outputs<<1 | parity
	}
	return outputs
}

// branchMetrics returns the metric of each pattern of coded bits that starts
// with 0: the sum of the log-likelihood ratios, negated for each bit that is 1.
func branchMetrics(g *gen, llr Mem) (branches [1 << (codedBits - 1)]vector) {
	for outputs := range branches {
		metric := g.load(llr)
		for i := 1; i < codedBits; i++ {
			bit := outputs >> (codedBits - 1 - i) & 1
			if bit == 0 {
				g.VADDPS(llr.Offset(i*g.width), metric, metric)
			} else {
				g.VSUBPS(llr.Offset(i*g.width), metric, metric)
			}
		}
		branches[outputs] = metric
	}
	return branches
}
