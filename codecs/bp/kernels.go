package bp

import (
	"math"

	"github.com/iqloop/iqloop/internal/isa"
)

// lanes is one message of eight codewords, which are decoded side by side.
type lanes = [8]float32

// gather updates the messages to the checks. With withdraw it also takes the old
// answers out of the totals, as the layered schedule needs.
func gather(toCheck, toVariable, totals []lanes, columns []int32, weights []float32, damping float32, withdraw bool) {
	switch {
	case isa.Active >= isa.AVX2 && withdraw:
		withdrawAVX2(toCheck, toVariable, totals, columns, weights, damping)
	case isa.Active >= isa.AVX2:
		gatherAVX2(toCheck, toVariable, totals, columns, weights, damping)
	default:
		for e, c := range columns {
			for l, total := range totals[c] {
				v := total - weights[e]*toVariable[e][l]
				if toCheck[e][l] += damping * (v - toCheck[e][l]); withdraw {
					totals[c][l] = v
				}
			}
		}
	}
}

func scatter(totals, toVariable []lanes, columns []int32, weights []float32) {
	if isa.Active >= isa.AVX2 {
		scatterAVX2(totals, toVariable, columns, weights)
		return
	}
	for e, c := range columns {
		for l, v := range toVariable[e] {
			totals[c][l] += weights[e] * v
		}
	}
}

const signBit = 1 << 31

func size(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ signBit) }

func minSum(toVariable, toCheck []lanes, degrees []int32, damping, scale float32) {
	if isa.Active >= isa.AVX2 {
		minSumAVX2(toVariable, toCheck, degrees, damping, scale)
		return
	}
	for _, degree := range degrees {
		for l := range len(lanes{}) {
			least, second, signs := float32(1e8), float32(1e8), uint32(0)
			for e := range degree {
				v := toCheck[e][l]
				least, second, signs = min(least, size(v)), min(second, max(least, size(v))), signs^math.Float32bits(v)
			}
			for e := range degree {
				v, others := toCheck[e][l], least
				if size(v) == least {
					others = second
				}
				answer := math.Float32frombits(math.Float32bits(scale*others) | (signs^math.Float32bits(v))&signBit)
				toVariable[e][l] += damping * (answer - toVariable[e][l])
			}
		}
		toVariable, toCheck = toVariable[degree:], toCheck[degree:]
	}
}

// Sure is tanh(15/2): sum-product clips its messages at 15.
const Sure = 0.99999938819

func sumProduct(toVariable, toCheck, scratch []lanes, degrees []int32, damping float32) {
	if isa.Active >= isa.AVX2 {
		sumProductAVX2(toVariable, toCheck, scratch, degrees, damping)
		return
	}
	for _, degree := range degrees {
		for l := range len(lanes{}) {
			product := float32(1)
			for e := range degree {
				scratch[e][l] = float32(math.Tanh(float64(toCheck[e][l])/2)) + 1e-12
				product *= scratch[e][l]
			}
			for e := range degree {
				answer := 2 * math.Atanh(float64(min(max(product/scratch[e][l], -Sure), Sure)))
				toVariable[e][l] += damping * (float32(answer) - toVariable[e][l])
			}
		}
		toVariable, toCheck = toVariable[degree:], toCheck[degree:]
	}
}

// failing returns a bit for each codeword whose signs fail a check.
func failing(totals []lanes, columns, degrees []int32) (mask uint32) {
	if isa.Active >= isa.AVX2 {
		return failingAVX2(totals, columns, degrees)
	}
	for _, degree := range degrees {
		for l := range len(lanes{}) {
			var parity uint32
			for _, c := range columns[:degree] {
				parity ^= math.Float32bits(totals[c][l])
			}
			mask |= parity >> 31 << l
		}
		columns = columns[degree:]
	}
	return mask
}
