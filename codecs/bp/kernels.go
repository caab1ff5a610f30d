package bp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

const (
	// laneCount is how many codewords are decoded side by side: one vector of a kernel.
	laneCount = 8
	// laneMask leaves a lane's number as it is, and spares its bounds check.
	laneMask = laneCount - 1
)

// lanes is the same message in each of those codewords.
type lanes = [laneCount]float32

// gather updates the message of each edge to its check: the variable's total,
// less that check's own last answer. With withdraw it also takes the old answers
// out of the totals, as the layered schedule needs.
func gather(toCheck, toVariable, totals []lanes, columns []int32, weights []float32, damping float32, withdraw bool) {
	switch {
	case isa.Vector() && withdraw:
		withdrawKernel(toCheck, toVariable, totals, columns, weights, damping)
	case isa.Vector():
		gatherKernel(toCheck, toVariable, totals, columns, weights, damping)
	default:
		for edge, column := range columns {
			for lane, total := range totals[column] {
				others := total - weights[edge]*toVariable[edge][lane]
				toCheck[edge][lane] += damping * (others - toCheck[edge][lane])
				if withdraw {
					totals[column][lane] = others
				}
			}
		}
	}
}

// scatter adds each edge's weighted answer to the total of its variable.
func scatter(totals, toVariable []lanes, columns []int32, weights []float32) {
	if isa.Vector() {
		scatterKernel(totals, toVariable, columns, weights)
		return
	}
	for edge, column := range columns {
		for lane, answer := range toVariable[edge] {
			totals[column][lane] += weights[edge] * answer
		}
	}
}

const signBit = 1 << 31

func magnitude(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ signBit) }

// minSum updates the checks' answers by an approximation of sumProduct: a check
// is as sure as the least sure of its other variables, and its sign is the
// product of theirs. That overrates the answer, which scale makes up for. The
// two least magnitudes of a check are enough for all its edges.
func minSum(toVariable, toCheck []lanes, degrees []int32, damping, scale float32) {
	if isa.Vector() {
		minSumKernel(toVariable, toCheck, degrees, damping, scale)
		return
	}

	const ceiling = 1e8 // keeps the messages finite over many iterations
	for _, degree := range degrees {
		for lane := range laneCount {
			var least, second float32 = ceiling, ceiling
			var signs uint32
			for edge := range degree {
				v := toCheck[edge][lane]
				second = min(second, max(least, magnitude(v)))
				least = min(least, magnitude(v))
				signs ^= math.Float32bits(v)
			}

			for edge := range degree {
				v := toCheck[edge][lane]
				others := least
				if magnitude(v) == least {
					others = second
				}
				sign := (signs ^ math.Float32bits(v)) & signBit
				answer := math.Float32frombits(math.Float32bits(scale*others) | sign)
				toVariable[edge][lane] += damping * (answer - toVariable[edge][lane])
			}
		}
		toVariable = toVariable[degree:]
		toCheck = toCheck[degree:]
	}
}

// Sure is tanh(15/2): sum-product clips its messages at 15.
const Sure = 0.99999938819

// sumProduct updates the checks' answers by the exact rule: tanh(answer/2) is
// the product of tanh(message/2) over the check's other edges. That is the
// product over all edges, divided by the edge's own factor. scratch needs an
// entry for each edge of the longest check.
func sumProduct(toVariable, toCheck, scratch []lanes, degrees []int32, damping float32) {
	if isa.Vector() {
		sumProductKernel(toVariable, toCheck, scratch, degrees, damping)
		return
	}

	const notZero = 1e-12 // lets the product be divided by the factor of a zero message
	for _, degree := range degrees {
		for lane := range laneCount {
			product := float32(1)
			for edge := range degree {
				scratch[edge][lane] = float32(math.Tanh(float64(toCheck[edge][lane])/2)) + notZero
				product *= scratch[edge][lane]
			}

			for edge := range degree {
				others := min(max(product/scratch[edge][lane], -Sure), Sure)
				answer := 2 * math.Atanh(float64(others))
				toVariable[edge][lane] += damping * (float32(answer) - toVariable[edge][lane])
			}
		}
		toVariable = toVariable[degree:]
		toCheck = toCheck[degree:]
	}
}

// failing returns a bit for each lane whose signs fail a check.
func failing(totals []lanes, columns, degrees []int32) (mask uint32) {
	if isa.Vector() {
		return failingKernel(totals, columns, degrees)
	}
	for _, degree := range degrees {
		for lane := range laneCount {
			var parity uint32
			for _, column := range columns[:degree] {
				parity ^= math.Float32bits(totals[column][lane])
			}
			mask |= (parity >> 31) << lane
		}
		columns = columns[degree:]
	}
	return mask
}
