package lte

import (
	"fmt"
	"math"
)

const tail = 3

// Turbo is the rate-1/3 turbo code, a codecs.Binary. A word is the message, the
// first encoder's parity and the second's, and then each encoder's tail as
// three pairs. The decoder is max-log BCJR with its extrinsic output scaled by 0.75.
type Turbo struct {
	k, iterations int
	order         []int32 // the second encoder's ith input is bit order[i]

	systematic, parity, extrinsic, posterior []float32
	forward                                  [][8]float32
}

// NewTurbo returns the code for one of LTE's block sizes, from 40 to 6144.
func NewTurbo(k, iterations int) (*Turbo, error) {
	size, i := 40, 0
	for ; size < k && i+1 < len(qppF1); i++ {
		step := 8
		for limit := 512; limit <= min(size, 2048); limit *= 2 {
			step *= 2
		}
		size += step
	}
	if size != k {
		return nil, fmt.Errorf("%d is not one of LTE's block sizes; %d is", k, size)
	}
	floats := func() []float32 { return make([]float32, k+tail) }
	t := &Turbo{k, iterations, make([]int32, k), floats(), floats(), floats(), floats(), make([][8]float32, k+tail+1)}
	for j := range t.order {
		t.order[j] = int32((qppF1[i]*j + qppF2[i]*j%k*j) % k)
	}
	return t, nil
}

// Sizes implements codecs.Binary.
func (t *Turbo) Sizes() (k, n int) { return t.k, 3*t.k + 4*tail }

// shift is a step of the recursive encoder, with feedback 1 + D^2 + D^3 and
// parity 1 + D + D^3. The newest bit of the state is bit 2.
func shift(state, bit byte) (next, parity byte) {
	in := (bit ^ state>>1 ^ state) & 1
	return in<<2 | state>>1, (in ^ state>>2 ^ state) & 1
}

// EncodeBits implements codecs.Binary.
func (t *Turbo) EncodeBits(code, message []byte) {
	for _, n := t.Sizes(); len(message) > 0; code, message = code[n:], message[t.k:] {
		copy(code, message[:t.k])
		var states [2]byte
		for i, j := range t.order {
			states[0], code[t.k+i] = shift(states[0], message[i])
			states[1], code[2*t.k+i] = shift(states[1], message[j])
		}
		for i := range 2 * tail {
			state, pair := &states[i/tail], code[3*t.k+2*i:]
			pair[0] = (*state>>1 ^ *state) & 1
			*state, pair[1] = shift(*state, pair[0])
		}
	}
}

// DecodeRatios implements codecs.Binary.
func (t *Turbo) DecodeRatios(message []byte, llr []float32) {
	for _, n := t.Sizes(); len(llr) > 0; message, llr = message[t.k:], llr[n:] {
		clear(t.extrinsic)
		for half, agreed := 0, false; half < 2*t.iterations && !agreed; half++ {
			second := half & 1
			place := func(i int) int { return i + second*(int(t.order[i])-i) }
			for i := range t.k {
				t.systematic[i] = llr[place(i)] + t.extrinsic[place(i)]
			}
			copy(t.parity, llr[(1+second)*t.k:][:t.k])
			for i := range tail {
				t.systematic[t.k+i], t.parity[t.k+i] = llr[3*t.k+2*(second*tail+i)], llr[3*t.k+2*(second*tail+i)+1]
			}
			t.bcjr()
			agreed = half > 0 // both decoders are sure of every bit, so more passes would change nothing
			for i, v := range t.posterior[:t.k] {
				bit := byte(math.Float32bits(v) >> 31)
				agreed = agreed && bit == message[place(i)] && v*v > 100
				message[place(i)], t.extrinsic[place(i)] = bit, 0.75*(v-t.systematic[i])
			}
		}
	}
}

// bcjr fills t.posterior. From states 2j and 2j+1 the ways lead to j and j+4,
// and the four branches have the same metric but for its sign.
func (t *Turbo) bcjr() {
	const never = -1e30
	start := [8]float32{0, never, never, never, never, never, never, never}
	a := start
	for i, x := range t.systematic {
		t.forward[i] = a
		same, opposite := (x+t.parity[i])/2, (x-t.parity[i])/2
		g, base := [4]float32{same, -opposite, opposite, -same}, a[0]
		var next [8]float32
		for j, m := range g {
			next[j], next[j+4] = max(a[2*j]+m, a[2*j+1]-m)-base, max(a[2*j]-m, a[2*j+1]+m)-base
		}
		a = next
	}
	b := start
	for i := len(t.systematic) - 1; i >= 0; i-- {
		same, opposite := (t.systematic[i]+t.parity[i])/2, (t.systematic[i]-t.parity[i])/2
		g, a, base := [4]float32{same, -opposite, opposite, -same}, &t.forward[i], b[0]
		var next [8]float32
		best := [2]float32{never, never} // with the bit 0, and 1
		for j, m := range g {
			evenLow, evenHigh, oddLow, oddHigh := b[j]+m, b[j+4]-m, b[j]-m, b[j+4]+m
			next[2*j], next[2*j+1] = max(evenLow, evenHigh)-base, max(oddLow, oddHigh)-base
			best[j&1] = max(best[j&1], max(a[2*j]+evenLow, a[2*j+1]+oddHigh))
			best[j&1^1] = max(best[j&1^1], max(a[2*j]+evenHigh, a[2*j+1]+oddLow))
		}
		b, t.posterior[i] = next, best[0]-best[1]
	}
}
