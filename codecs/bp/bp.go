// Package bp decodes linear codes by belief propagation: sum-product or
// min-sum, flooding or layered, with damping, learned weights, and random
// redundant decoding.
package bp

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/iqloop/iqloop/codecs/linear"
	"github.com/iqloop/iqloop/dsp"
)

// Options describes a decoder.
type Options struct {
	Iterations int
	Layered    bool
	// MinSum, unless zero, chooses min-sum and is the factor on its messages.
	MinSum float32
	// Damping is the share of a message that is new, so 1 is none. It applies
	// in both directions, and messages start at zero.
	Damping float32
	// EarlyStop takes the first word that satisfies every check.
	EarlyStop bool

	// Redundant permutes the word after every Block iterations and starts
	// again, from (1 - Mixing) x the channel + Mixing x the last output. It
	// suits only cyclic codes of length 2^m - 1.
	Redundant bool
	Mixing    float32

	// ChannelWeights and EdgeWeights, unless nil, have for each iteration a
	// weight for each column, and for each one of the matrix row by row.
	// ChannelWeights need the flooding schedule.
	ChannelWeights, EdgeWeights [][]float32
}

// Block is the iterations between the permutations of redundant decoding.
const Block = 2

// Decoder is a codecs.Binary.
type Decoder struct {
	linear.Encoder
	Options
	columns, degrees []int32
	layers           []layer
	ones             []float32
	orders           [][]int32 // of the columns, in each block
	places           [][]int32 // of the message's bits, in each block

	channel, input, totals       []lanes
	toCheck, toVariable, scratch []lanes
}

// layer is a run of checks that share no column, and so can go at once.
type layer struct{ firstCheck, checks, firstEdge, edges int }

// Permutations returns the order of the n columns in each block of redundant
// decoding: i goes to 2^j i + a modulo n. The first block is in order.
func Permutations(n, blocks int, seed uint64) (orders [][]int32) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for factor, offset := 1, 0; len(orders) < blocks; factor, offset = 1<<rng.IntN(bits.Len(uint(n))), rng.IntN(n) {
		order := make([]int32, n)
		for i := range order {
			order[i] = int32((factor*i + offset) % n)
		}
		orders = append(orders, order)
	}
	return orders
}

func newLanes(n int) []lanes {
	return unsafe.Slice((*lanes)(unsafe.Pointer(&dsp.Aligned(4*n + 1)[0])), n)
}

// New returns a decoder for one goroutine. h may be any matrix of the code.
func New(code *linear.Code, h *linear.Matrix, o Options) *Decoder {
	d := &Decoder{Encoder: code.NewEncoder(), Options: o, layers: []layer{{}}}
	used := map[int32]bool{}
	for r, row := range h.Rows {
		if o.Layered && slices.ContainsFunc(row, func(c int32) bool { return used[c] }) {
			d.layers = append(d.layers, layer{firstCheck: r, firstEdge: len(d.columns)})
			clear(used)
		}
		for _, c := range row {
			used[c] = true
		}
		last := &d.layers[len(d.layers)-1]
		last.checks, last.edges = last.checks+1, last.edges+len(row)
		d.columns, d.degrees = append(d.columns, row...), append(d.degrees, int32(len(row)))
	}
	blocks := 1
	if o.Redundant {
		blocks = (o.Iterations + Block - 1) / Block
	}
	d.orders = Permutations(h.N, blocks, 1)
	for _, order := range d.orders {
		inverse, places := make([]int32, h.N), make([]int32, code.K)
		for i, column := range order {
			inverse[column] = int32(i)
		}
		for i, column := range code.Info {
			places[i] = inverse[column]
		}
		d.places = append(d.places, places)
	}
	d.ones = slices.Repeat([]float32{1}, len(d.columns))
	d.channel, d.input, d.totals, d.scratch = newLanes(h.N), newLanes(h.N), newLanes(h.N), newLanes(h.N)
	d.toCheck, d.toVariable = newLanes(len(d.columns)), newLanes(len(d.columns))
	return d
}

// DecodeRatios implements codecs.Binary.
func (d *Decoder) DecodeRatios(message []byte, llr []float32) {
	for len(llr) > 0 {
		count := min(len(lanes{}), len(llr)/d.N)
		for l := range count {
			for i, v := range llr[l*d.N:][:len(d.channel)] {
				d.channel[i][l&7] = v
			}
		}
		d.decode(message, 1<<count-1)
		message, llr = message[count*d.K:], llr[count*d.N:]
	}
}

// decode iterates until no codeword of the mask is left.
func (d *Decoder) decode(message []byte, left uint32) {
	for t, block := 0, 0; left != 0; t++ {
		if t == 0 || d.Redundant && t%Block == 0 {
			block = t / Block
			d.begin(block, t)
		}
		d.iterate(t)
		finished := left
		if t+1 < d.Iterations && !d.EarlyStop {
			continue
		} else if t+1 < d.Iterations {
			finished &^= failing(d.totals, d.columns, d.degrees)
		}
		for left &^= finished; finished != 0; finished &= finished - 1 {
			l := bits.TrailingZeros32(finished)
			out := message[l*d.K:][:len(d.places[block])]
			for i, place := range d.places[block] {
				out[i] = byte(math.Float32bits(d.totals[place][l&7]) >> 31)
			}
		}
	}
}

func (d *Decoder) begin(block, t int) {
	if block == 0 {
		copy(d.input, d.channel)
	} else {
		for i, column := range d.orders[block-1] {
			d.scratch[column] = d.totals[i]
		}
		for i, column := range d.orders[block] {
			for l, v := range d.channel[column] {
				d.input[i][l] = v + d.Mixing*(d.scratch[column][l]-v)
			}
		}
	}
	clear(d.toCheck)
	clear(d.toVariable)
	d.weighInput(t)
}

func (d *Decoder) weighInput(t int) {
	if copy(d.totals, d.input); d.ChannelWeights != nil {
		for i, w := range d.ChannelWeights[t] {
			for l := range d.totals[i] {
				d.totals[i][l] *= w
			}
		}
	}
}

func (d *Decoder) iterate(t int) {
	before, now := d.ones, d.ones
	if d.EdgeWeights != nil {
		before, now = d.EdgeWeights[max(t-1, 0)], d.EdgeWeights[t]
	}
	for _, l := range d.layers {
		from, to := l.firstEdge, l.firstEdge+l.edges
		toCheck, toVariable, degrees := d.toCheck[from:to], d.toVariable[from:to], d.degrees[l.firstCheck:][:l.checks]
		gather(toCheck, toVariable, d.totals, d.columns[from:to], before[from:to], d.Damping, d.Layered)
		if d.MinSum != 0 {
			minSum(toVariable, toCheck, degrees, d.Damping, d.MinSum)
		} else {
			sumProduct(toVariable, toCheck, d.scratch, degrees, d.Damping)
		}
		if !d.Layered {
			d.weighInput(t)
		}
		scatter(d.totals, toVariable, d.columns[from:to], now[from:to])
	}
}
