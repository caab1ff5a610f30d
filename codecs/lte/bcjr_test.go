package lte

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// plainPosteriors is max-log BCJR for one lane as a textbook has it: from the
// encoder's own steps, in wide integers, and with nothing subtracted.
func plainPosteriors(start, end *metrics, input, parity []row, lane int) []int {
	const lowest = math.MinInt32
	steps := len(input)
	eachBranch := func(i int, visit func(from, to, bit byte, gain int)) {
		for branch := range byte(2 * turboStates) {
			from, bit := branch/2, branch%2
			to, out := shift(from, bit)
			visit(from, to, bit, int(1-bit)*int(input[i][lane])+int(1-out)*int(parity[i][lane]))
		}
	}

	alpha, beta := make([][]int, steps+1), make([][]int, steps+1)
	for i := range alpha {
		alpha[i] = slices.Repeat([]int{lowest}, turboStates)
		beta[i] = slices.Clone(alpha[i])
	}
	for state := range turboStates {
		alpha[0][state], beta[steps][state] = int(start[state][lane]), int(end[state][lane])
	}
	for i := range steps {
		eachBranch(i, func(from, to, _ byte, gain int) { alpha[i+1][to] = max(alpha[i+1][to], alpha[i][from]+gain) })
	}

	posteriors := make([]int, steps)
	for i := steps - 1; i >= 0; i-- {
		best := [2]int{lowest, lowest}
		eachBranch(i, func(from, to, bit byte, gain int) {
			beta[i][from] = max(beta[i][from], gain+beta[i+1][to])
			best[bit] = max(best[bit], alpha[i][from]+gain+beta[i+1][to])
		})
		posteriors[i] = best[0] - best[1]
	}
	return posteriors
}

// The ratios are as large as they can be in most lanes, where the signs are
// random or those of a codeword, which drives the metrics furthest apart.
func TestThePassesAreExactAtTheLimitsOfTheirRatios(t *testing.T) {
	const steps, inputLimit = 200, channelLimit + extrinsicLimit
	rng := rand.New(rand.NewPCG(1, 2))
	input, parity := aligned[row](steps), aligned[row](steps)
	var start metrics
	for lane := range rowLanes {
		var state byte
		for i := range steps {
			bit, out := byte(rng.IntN(2)), byte(rng.IntN(2))
			if lane%2 == 0 {
				state, out = shift(state, bit)
			}
			input[i][lane], parity[i][lane] = inputLimit*(1-2*int16(bit)), channelLimit*(1-2*int16(out))
			if lane%3 == 0 {
				input[i][lane] /= int16(1 + rng.IntN(200))
			}
		}
		for state := 1; state < turboStates; state++ {
			start[state][lane] = unreachable
		}
	}

	check.Kernels(t, func(t *testing.T) {
		alpha, beta := aligned[metrics](steps+1), &aligned[metrics](1)[0]
		extrinsic, posterior, margin := aligned[row](steps), aligned[row](steps), aligned[row](1)
		alpha[0] = start
		forward(alpha, input, parity, rowLanes)
		combine(extrinsic, posterior, &margin[0], beta, alpha, input, parity, rowLanes)

		for lane := range rowLanes {
			for i, want := range plainPosteriors(&start, &metrics{}, input, parity, lane) {
				scaled := math.Floor(0.75*float64(want-int(input[i][lane])) + 0.5)
				scaled = max(-extrinsicLimit, min(scaled, extrinsicLimit))
				check.Equal(t, "posterior", int(posterior[i][lane]), want)
				check.Equal(t, "extrinsic", float64(extrinsic[i][lane]), scaled)
			}
		}
	})
}

// Only its tail is left to tell an encoder's last input.
func TestEachTailIsUsed(t *testing.T) {
	check.Kernels(t, func(t *testing.T) {
		for _, k := range []int{40, 528} {
			code := newTurbo(t, k, 2)
			_, n := code.Sizes()
			for encoder, last := range []int{k - 1, int(code.order[k-1])} {
				message, llr := received(code, 8, 30)
				for word := range slices.Chunk(llr, n) {
					word[last], word[(2+encoder)*k-1] = 0, 0
					clear(word[(2-encoder)*k:][:k]) // all that the other encoder sent
					clear(word[3*k+(1-encoder)*2*tail:][:2*tail])
				}
				check.Equal(t, "the erased bit came back", slices.Equal(decoded(code, llr), message), true)
			}
		}
	})
}
