package lte

import "github.com/iqloop/iqloop/internal/isa"

// The passes in this file are the max-log BCJR algorithm. The forward pass finds
// the metric alpha of the best path from the start to each state, and the
// backward pass the metric beta of the best path from each state to the end. A
// bit's posterior ratio is the best whole path on which it is 0, less the best
// on which it is 1. Each step subtracts the metric of state 0 from all.
//
// The trellis is four butterflies. In butterfly j, the states 2j and 2j+1 lead
// to j and j+4. The straight branches, 2j to j and 2j+1 to j+4, have the input
// bit j&1, and the crossed ones have the other. A branch gains the ratio of each
// of its two bits that is 0:
//
//	butterfly  0     1       2       3
//	straight   both  parity  input   none
//	crossed    none  input   parity  both
//
// Each pass works on at least the first so many lanes. Its Go twin takes four at a time.

// These limits keep every sum within 16 bits. Two branches of a step differ by
// at most branchLimit. Any state leads to any other in three steps, so metrics
// differ by at most three times that, or four just after a start with
// unreachable states. A whole path, alpha + branch + beta, is within eight times.
const (
	channelLimit   = 1023
	extrinsicLimit = 2047
	branchLimit    = 2*channelLimit + extrinsicLimit
	unreachable    = -2 * branchLimit

	_ = int16(8 * branchLimit) // does not compile if the limits are too high
)

// metrics has alpha or beta for each state. Those of state 0 are zero, and are never written.
type metrics = [turboStates]row

// forward starts from alpha[0], and sets alpha[i+1] for each step i of the input.
func forward(alpha []metrics, input, parity []row, lanes int) {
	alpha, parity = alpha[:len(input)+1], parity[:len(input)]
	if isa.Vector() {
		forwardKernel(alpha, input, parity, lanes)
		return
	}

	for i := range input {
		now, next := &alpha[i], &alpha[i+1]
		for q := range quadsFor(lanes) {
			in, out := q.of(&input[i]), q.of(&parity[i])
			both := in + out

			odd := q.of(&now[1])
			base := larger(both, odd)
			q.set(&next[4], larger(odd+both, 0)-base)

			even, odd := q.of(&now[2]), q.of(&now[3])
			q.set(&next[1], larger(even+out, odd+in)-base)
			q.set(&next[5], larger(even+in, odd+out)-base)

			even, odd = q.of(&now[4]), q.of(&now[5])
			q.set(&next[2], larger(even+in, odd+out)-base)
			q.set(&next[6], larger(even+out, odd+in)-base)

			even, odd = q.of(&now[6]), q.of(&now[7])
			q.set(&next[3], larger(even, odd+both)-base)
			q.set(&next[7], larger(even+both, odd)-base)
		}
	}
}

// backward takes beta from after the last step of the input to before the first.
func backward(beta *metrics, input, parity []row, lanes int) {
	parity = parity[:len(input)]
	if isa.Vector() {
		backwardKernel(beta, input, parity, lanes)
		return
	}

	for i := len(input) - 1; i >= 0; i-- {
		backwardStep(beta, &input[i], &parity[i], lanes)
	}
}

func backwardStep(beta *metrics, input, parity *row, lanes int) {
	for q := range quadsFor(lanes) {
		in, out := q.of(input), q.of(parity)
		both := in + out

		high := q.of(&beta[4])
		base := larger(both, high)
		one := larger(high+both, 0)

		low, high := q.of(&beta[1]), q.of(&beta[5])
		two, three := larger(low+out, high+in), larger(low+in, high+out)

		low, high = q.of(&beta[2]), q.of(&beta[6])
		q.set(&beta[4], larger(low+in, high+out)-base)
		q.set(&beta[5], larger(low+out, high+in)-base)

		low, high = q.of(&beta[3]), q.of(&beta[7])
		q.set(&beta[6], larger(low, high+both)-base)
		q.set(&beta[7], larger(low+both, high)-base)

		q.set(&beta[1], one-base) // only now have the old ones been read
		q.set(&beta[2], two-base)
		q.set(&beta[3], three-base)
	}
}

// combine is backward, and also writes the posterior and the extrinsic ratio of
// each step. Max-log decoding overrates the latter, so it is scaled by 3/4 and rounded.
//
// It lowers margin to the least of the posterior ratios, each complemented if
// the input is negative. So a margin is negative if any two signs disagree.
func combine(extrinsic, posterior []row, margin *row, beta *metrics, alpha []metrics, input, parity []row, lanes int) {
	steps := len(input)
	extrinsic, posterior, alpha, parity = extrinsic[:steps], posterior[:steps], alpha[:steps], parity[:steps]
	if isa.Vector() {
		combineKernel(extrinsic, posterior, margin, beta, alpha, input, parity, lanes)
		return
	}

	for i := steps - 1; i >= 0; i-- {
		for q := range quadsFor(lanes) {
			told := q.of(&input[i])
			learnt := extrinsicRatio(q, &alpha[i], beta, q.of(&parity[i]))
			q.set(&posterior[i], told+learnt)
			q.set(margin, smaller(q.of(margin), (told+learnt).complementedWhereNegative(told)))

			scaled := learnt - (learnt + ones).quarter()
			q.set(&extrinsic[i], larger(smaller(scaled, extrinsicLimit*ones), -extrinsicLimit*ones))
		}
		backwardStep(beta, &input[i], &parity[i], lanes)
	}
}

// extrinsicRatio joins the alpha before a step to the beta after it. Four
// branches have each pair of bits, and the best of them is found first.
func extrinsicRatio(q quadIndex, alpha, beta *metrics, parity quad) quad {
	even, odd := q.of(&alpha[6]), q.of(&alpha[7])
	low, high := q.of(&beta[3]), q.of(&beta[7])
	both, none := larger(even+high, odd+low), larger(even+low, odd+high)

	odd, high = q.of(&alpha[1]), q.of(&beta[4])
	both, none = larger(both, larger(odd+high, 0)), larger(none, larger(high, odd))

	even, odd = q.of(&alpha[2]), q.of(&alpha[3])
	low, high = q.of(&beta[1]), q.of(&beta[5])
	onlyIn, onlyOut := larger(even+high, odd+low), larger(even+low, odd+high)

	even, odd = q.of(&alpha[4]), q.of(&alpha[5])
	low, high = q.of(&beta[2]), q.of(&beta[6])
	onlyIn = larger(onlyIn, larger(even+low, odd+high))
	onlyOut = larger(onlyOut, larger(even+high, odd+low))

	return larger(both+parity, onlyIn) - larger(none, onlyOut+parity)
}
