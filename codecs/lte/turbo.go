package lte

import "github.com/iqloop/iqloop/internal/packed"

const (
	// tail is how many steps bring an encoder back to state 0.
	tail        = 3
	turboStates = 1 << tail
)

// Turbo is the rate-1/3 turbo code, a codecs.Binary. Two equal recursive
// encoders read the message, the second in an interleaved order. A word is the
// message, the first encoder's parity and the second's, and then each encoder's
// tail as three pairs of an input bit and a parity bit.
//
// A max-log BCJR decoder for each encoder takes its turn. What one learns of a
// bit beyond what it was told, the extrinsic ratio, is scaled by 0.75 and added
// to the other's input. They stop early once they agree and are sure of every bit.
//
// The decoders work in 16-bit integers, with a gain that is chosen for each
// block from its own ratios. So the ratios may have any scale above 1e-36. An
// infinite ratio is a known bit, and NaN an erased one. A block decodes to the
// same bits on every CPU, and whichever blocks share the call.
type Turbo struct {
	k       int
	order   []int32 // the second encoder's ith input is bit order[i]
	packed  []byte  // an encoder's input and then its parity, eight bits in a byte
	decoder *turboDecoder
}

// NewTurbo returns the code for one of LTE's block sizes, from 40 to 6144, for
// one goroutine. In an iteration each decoder takes one turn, so decoding needs
// at least one.
func NewTurbo(k, iterations int) (*Turbo, error) {
	order, err := interleaver(k)
	if err != nil {
		return nil, err
	}
	return &Turbo{
		k:       k,
		order:   order,
		packed:  make([]byte, packed.Size(k)),
		decoder: newTurboDecoder(order, iterations),
	}, nil
}

// SetEarlyStop says whether a block may stop before its last iteration, as it may at first.
func (t *Turbo) SetEarlyStop(allowed bool) { t.decoder.earlyStop = allowed }

// Sizes implements codecs.Binary.
func (t *Turbo) Sizes() (k, n int) { return t.k, turboLength(t.k) }

// turboLength returns the bits in a word for a message of k.
func turboLength(k int) int { return 3*k + 4*tail }

// shift is a step of the recursive encoder, with feedback 1 + D^2 + D^3 and
// parity 1 + D + D^3. The newest bit of the state is bit 2.
func shift(state, bit byte) (next, parity byte) {
	in := (bit ^ state>>1 ^ state) & 1
	return in<<2 | state>>1, (in ^ state>>2 ^ state) & 1
}

// byteSteps holds what eight shifts make of each state and each byte of input.
var byteSteps = func() (steps [turboStates][256]struct{ next, parity byte }) {
	for state := range steps {
		for input := range steps[state] {
			step := &steps[state][input]
			step.next = byte(state)
			for place := 7; place >= 0; place-- {
				next, parity := shift(step.next, byte(input>>place))
				step.next = next
				step.parity |= parity << place
			}
		}
	}
	return steps
}()

// EncodeBits implements codecs.Binary.
func (t *Turbo) EncodeBits(code, message []byte) {
	k, n := t.Sizes()
	for len(message) >= k {
		first, second, tails := code[k:2*k], code[2*k:3*k], code[3*k:n]
		copy(code, message[:k])
		for i, place := range t.order {
			second[i] = message[place]
		}
		terminate(tails, t.encode(first, message[:k]))
		terminate(tails[2*tail:], t.encode(second, second))

		code = code[n:]
		message = message[k:]
	}
}

// encode writes one encoder's parity, which may replace its input, and returns
// its last state. Every block size is whole bytes.
func (t *Turbo) encode(parity, input []byte) (state byte) {
	packed.Gather(t.packed, input)
	for i, eight := range t.packed {
		step := byteSteps[state%turboStates][eight]
		state, t.packed[i] = step.next, step.parity
	}
	packed.Spread(parity, t.packed)
	return state
}

// terminate writes an encoder's tail. An input that equals the feedback shifts
// a zero into the state.
func terminate(pairs []byte, state byte) {
	for i := range tail {
		bit := (state>>1 ^ state) & 1
		pairs[2*i] = bit
		state, pairs[2*i+1] = shift(state, bit)
	}
}

// DecodeRatios implements codecs.Binary.
func (t *Turbo) DecodeRatios(message []byte, llr []float32) {
	k, n := t.Sizes()
	for len(llr) >= n {
		blocks := t.decoder.load(llr)
		t.decoder.decode(message, blocks)
		message = message[blocks*k:]
		llr = llr[blocks*n:]
	}
}
