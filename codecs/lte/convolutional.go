// Package lte holds the channel codes of 3GPP TS 36.212, section 5.1.3,
// without rate matching: the tail-biting convolutional code and the turbo code.
// Both are a codecs.Binary.
//
// The standard defines only the encoders. [Convolutional] decodes by Viterbi's
// algorithm. [Turbo] iterates the algorithm of Bahl, Cocke, Jelinek and Raviv
// (BCJR), "Optimal decoding of linear codes for minimizing symbol error rate",
// IEEE Trans. Inf. Theory, 1974. MacKay's "Information Theory, Inference and
// Learning Algorithms", 2002, explains both.
package lte

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/iqloop/iqloop/internal/isa"
)

// MaxBits limits the message of the convolutional code.
const MaxBits = 16384

// The encoder's state is the last six bits of the message, the newest on top.
const (
	memory     = 6
	stateCount = 1 << memory
	stateMask  = stateCount - 1
)

// polynomials choose the bits that each output adds up. The newest is on top.
var polynomials = [3]uint{0o133, 0o171, 0o165}

// wrap is how far the decoder runs round the circle before and after the
// block, to forget its start and to settle its end.
const wrap = 48

const (
	// laneCount is how many blocks are decoded side by side: one vector of a kernel.
	laneCount = 8
	// laneMask leaves a lane's number as it is, and spares its bounds check.
	laneMask = laneCount - 1
)

// lanes is the same value in each of those blocks.
type lanes = [laneCount]float32

// Convolutional is the tail-biting code of constraint length 7, a codecs.Binary.
// Its encoder starts in the state in which the message will leave it, so a block
// is a circle and needs no tail. A word has the outputs of each bit in turn.
//
// The decoder is Viterbi's. For each state it keeps only the path of bits that
// fits the ratios best, and notes from which of two states that path came. It
// then follows those notes back from the best final state. Since the first state
// is unknown, it starts with all states equal, some way before the block. The
// path is not forced to close the circle, so on very short blocks the decoder
// falls a little short of maximum likelihood.
type Convolutional struct {
	k, outputs int

	llr     [][3]lanes           // for each bit and output; zero for an output that is not sent
	metrics [2][stateCount]lanes // how well the best path to each state fits, at even and odd steps
	choices [][stateCount]byte   // for each step and state, a bit for each lane
}

// NewConvolutional returns the code for k bits, for one goroutine. It has three
// outputs for each bit, or with two only the first two polynomials.
func NewConvolutional(k, outputs int) (*Convolutional, error) {
	if k < 1 || k > MaxBits || outputs < 2 || outputs > 3 {
		return nil, fmt.Errorf("the convolutional code has 1 to %d bits and 2 or 3 outputs", MaxBits)
	}
	return &Convolutional{
		k:       k,
		outputs: outputs,
		llr:     make([][3]lanes, k),
		choices: make([][stateCount]byte, k+2*wrap),
	}, nil
}

// Sizes implements codecs.Binary.
func (c *Convolutional) Sizes() (k, n int) { return c.k, c.k * c.outputs }

// beforeStart returns the bit that lies so many steps before bit 0 on the
// circle, which may be several times round it.
func (c *Convolutional) beforeStart(steps int) int { return steps * (c.k - 1) % c.k }

// EncodeBits implements codecs.Binary.
func (c *Convolutional) EncodeBits(code, message []byte) {
	for len(message) >= c.k {
		var register uint // the newest bit, above the state
		for steps := memory; steps > 0; steps-- {
			register = register>>1 | uint(message[c.beforeStart(steps)])<<memory
		}

		for _, bit := range message[:c.k] {
			register = register>>1 | uint(bit)<<memory
			for j, polynomial := range polynomials[:c.outputs] {
				code[j] = byte(bits.OnesCount(register&polynomial) & 1)
			}
			code = code[c.outputs:]
		}
		message = message[c.k:]
	}
}

// DecodeRatios implements codecs.Binary.
func (c *Convolutional) DecodeRatios(message []byte, llr []float32) {
	k, n := c.Sizes()
	for len(llr) >= n {
		blocks := min(laneCount, len(llr)/n)
		c.load(llr, blocks)
		c.extendPaths()
		c.traceBack(message, blocks)

		message = message[blocks*k:]
		llr = llr[blocks*n:]
	}
}

// load gives each of so many blocks its lane. It fills a few steps at a time, which stay in the nearest cache.
func (c *Convolutional) load(llr []float32, blocks int) {
	const stepsAtATime = 128
	k, n := c.Sizes()
	for first := 0; first < k; first += stepsAtATime {
		steps := c.llr[first:min(first+stepsAtATime, k)]
		for lane := range blocks {
			fillLane(steps, lane&laneMask, llr[lane*n+first*c.outputs:], c.outputs)
		}
	}
}

func fillLane(steps [][3]lanes, lane int, ratios []float32, outputs int) {
	for i := range steps {
		at := i * outputs
		steps[i][0][lane], steps[i][1][lane] = ratios[at], ratios[at+1]
		if outputs == 3 {
			steps[i][2][lane] = ratios[at+2]
		}
	}
}

// extendPaths runs from wrap bits before the block to wrap bits after it, and fills the choices.
func (c *Convolutional) extendPaths() {
	clear(c.metrics[0][:])
	i := c.beforeStart(wrap)
	for t := range c.choices {
		metrics := &c.metrics[t&1]
		next := &c.metrics[(t+1)&1]
		if isa.Vector() {
			stepKernel(next, metrics, &c.choices[t], &c.llr[i])
		} else {
			stepGo(next, metrics, &c.choices[t], &c.llr[i])
		}

		i++
		if i == c.k {
			i = 0
		}
	}
}

// evenOutputs has the coded bits on the way from state 2j to state j. The first is bit 0.
var evenOutputs = func() (outputs [stateCount / 2]byte) {
	for j := range outputs {
		for i, polynomial := range polynomials {
			outputs[j] |= byte(bits.OnesCount(uint(2*j)&polynomial)&1) << i
		}
	}
	return outputs
}()

// stepGo extends the best paths by a bit. The states 2j and 2j+1 differ in their
// oldest bit, which is what a choice records, and both lead to j and j+32. Every
// polynomial includes the oldest and the newest bit, so those four branches have
// one metric, up to its sign.
func stepGo(next, metrics *[stateCount]lanes, choices *[stateCount]byte, llr *[3]lanes) {
	var branches [1 << len(polynomials)]lanes // for each pattern of coded bits
	for lane := range laneCount {
		sum, difference, third := llr[0][lane]+llr[1][lane], llr[0][lane]-llr[1][lane], llr[2][lane]
		branches[0b000][lane], branches[0b111][lane] = sum+third, -(sum + third)
		branches[0b100][lane], branches[0b011][lane] = sum-third, -(sum - third)
		branches[0b010][lane], branches[0b101][lane] = difference+third, -(difference + third)
		branches[0b110][lane], branches[0b001][lane] = difference-third, -(difference - third)
	}

	for j, outputs := range &evenOutputs {
		even, odd, branch := &metrics[2*j], &metrics[2*j+1], &branches[outputs]
		low, high := &next[j], &next[j+stateCount/2]
		var lowChoices, highChoices uint32
		for lane := laneCount - 1; lane >= 0; lane-- {
			fromEven, fromOdd, gain := even[lane], odd[lane], branch[lane]
			low[lane], lowChoices = survivor(fromEven+gain, fromOdd-gain, lowChoices)
			high[lane], highChoices = survivor(fromEven-gain, fromOdd+gain, highChoices)
		}
		choices[j], choices[j+stateCount/2] = byte(lowChoices), byte(highChoices)
	}
}

// survivor returns the better of two metrics, and shifts a 1 into the choices if
// that is the odd one. It selects among integers, for which Go needs no branch:
// in noise the CPU would guess half of them wrong.
func survivor(even, odd float32, choices uint32) (float32, uint32) {
	best, other := math.Float32bits(even), math.Float32bits(odd)
	oddWins := math.Float32bits(even-odd) >> 31
	if oddWins != 0 {
		best = other
	}
	return math.Float32frombits(best), 2*choices + oddWins
}

// traceBack follows the choices back from each block's best final state, and writes its message.
func (c *Convolutional) traceBack(message []byte, blocks int) {
	var states [laneCount]byte
	final := &c.metrics[len(c.choices)&1]
	for state := range final {
		for lane, metric := range final[state] {
			if metric > final[states[lane]][lane] {
				states[lane] = byte(state)
			}
		}
	}

	for t := len(c.choices) - 1; t >= wrap; t-- {
		choices := &c.choices[t]
		for lane, state := range states[:blocks] {
			if t < wrap+c.k {
				message[lane*c.k+t-wrap] = state >> (memory - 1)
			}
			oldest := choices[state&stateMask] >> lane & 1
			states[lane] = (state<<1)&stateMask | oldest
		}
	}
}
