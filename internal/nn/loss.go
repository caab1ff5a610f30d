package nn

import "math"

// negligible is a probability too small to learn from. Its gradient would only
// breed denormal numbers, which are slow.
const negligible = 1e-12

// Argmax writes the row of the largest value in each column, and returns those values.
func Argmax(best *[Tile]uint32, logits Matrix) (top [Tile]float32) {
	// Flipping the lower bits of a negative float makes floats order as
	// integers do, and those compare without a branch.
	order := func(bits int32) int32 { return bits ^ int32(uint32(bits>>31)>>1) }
	var keys [Tile]int64
	for c := range keys {
		keys[c] = math.MinInt64
	}
	for i := range logits.Height() {
		for c, v := range (*[Tile]float32)(logits.Row(i)) {
			keys[c] = max(keys[c], int64(order(int32(math.Float32bits(v))))<<32|int64(i))
		}
	}
	for c, key := range keys {
		best[c], top[c] = uint32(key), math.Float32frombits(uint32(order(int32(key>>32))))
	}
	return top
}

// Softmax replaces the logits with the gradient of the weighted cross-entropy.
// It returns that loss, and the weight of the columns that decide wrongly.
func Softmax(logits Matrix, labels *[Tile]uint32, weights Matrix) (loss, wrong float64) {
	var best [Tile]uint32
	var others, truth [Tile]float32
	top := Argmax(&best, logits)
	for i := range logits.Height() {
		logits.Row(i).Add(top[:], -1)
	}
	for c, label := range labels {
		truth[c] = logits[int(label)*Tile+c]
	}
	logits.Exp()
	// The true class is kept out of the sum: 1 - p would round to zero just
	// where a code's last errors are.
	for c, label := range labels {
		top[c], logits[int(label)*Tile+c] = logits[int(label)*Tile+c], 0
	}
	for i := range logits.Height() {
		Matrix(others[:]).Add(logits.Row(i), 1)
	}
	for c, rest := range others {
		if best[c] != labels[c] {
			wrong += float64(weights[c])
		}
		if rest < 1e-3 {
			loss += float64(weights[c] * rest)
		} else {
			loss += float64(weights[c]) * (math.Log(float64(top[c]+rest)) - float64(truth[c]))
		}
		if top[c] = weights[c] / (top[c] + rest); rest < negligible {
			top[c] = 0
		}
		logits[int(labels[c])*Tile+c] = -rest
	}
	for i := range logits.Height() {
		logits.Row(i).Times(top[:])
	}
	return loss, wrong
}

// Logistic is Softmax for one logit per bit, whose sign should be that in signs.
// A column is wrong if any of its bits is.
func Logistic(logits, signs, weights Matrix) (loss, wrong float64) {
	var failed [Tile]bool
	logits.Times(signs)
	for i, margin := range logits {
		failed[i%Tile] = failed[i%Tile] || margin <= 0
		logits[i] = -margin
		if margin < 7 {
			loss += float64(weights[i%Tile]) * (math.Log1p(math.Exp(-math.Abs(float64(margin)))) + float64(max(-margin, 0)))
		}
	}
	logits.Sigmoid()
	for i, p := range logits {
		if p < negligible {
			p = 0
		} else if p < 0.000911 { // a margin above 7, where the loss is p itself
			loss += float64(weights[i%Tile] * p)
		}
		logits[i] = -p * signs[i] * weights[i%Tile]
	}
	for c, f := range failed {
		if f {
			wrong += float64(weights[c])
		}
	}
	return loss, wrong
}
