package feedbackcode

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
)

// Limits of the pitfalls.
const (
	MaxPitfalls    = 4096
	MaxPitfallBits = 8 // each pitfall belongs to one message, so there must be few messages
)

const (
	// pitfallMemory is the share of its past that a pitfall keeps in a step.
	pitfallMemory = 0.975
	// evenShare is the share of the aimed blocks that all pitfalls get alike, so that
	// one which the code has mended for now is still watched.
	evenShare = 0.5
	// otherMessage is taken off a log density for each bit that differs, which makes the density as good as zero.
	otherMessage = 100
)

// pitfalls are patterns of noise that make the code fail, each with its message.
// They are adaptive importance sampling, by the cross-entropy method.
//
// A code that fails once in 1e8 blocks does so only where a few of its noises are
// large together, which inflating them all seldom brings about. So half of each
// batch is aimed: a block takes the message of a pitfall, and the pitfall's centre
// is added to its noise. With noise z in standard deviations, a pitfall of centre
// c that is chosen with probability s has, for its own message, the density
//
//	q / p = 2^k s exp(c.z - c.c/2)
//
// against the true one p. A block's importance weight is p over the mixture of all
// the ways that it could have been drawn, so the loss is unbiased wherever the
// centres are. Each centre moves to the mean of the failures that it accounts for.
// The inflated blocks find new failures, which replace the least pitfalls.
type pitfalls struct {
	noises, bits int // in a block
	// state has a row for each pitfall, laid out as a tile's pattern: the centre, the
	// bits, and the pitfall's recent share of the failures.
	state []float32

	// These follow from the state.
	logDensity []float32 // a matrix that takes a pattern to each ln(q/p)
	cumulative []float64 // the probability of choosing a pitfall or an earlier one
}

// A tile's pattern is a matrix of its forward noise and its feedback noise by
// round, its bits, and a row of ones.
func (p *pitfalls) patternRows() int { return p.noises + p.bits + 1 }

func newPitfalls(a Architecture, count int) *pitfalls {
	p := &pitfalls{noises: 2 * a.N, bits: a.K, cumulative: make([]float64, count)}
	p.state = make([]float32, count*p.patternRows())
	p.logDensity = make([]float32, len(p.state))
	for i := range count {
		_, bits, _ := p.row(p.state, i)
		for bit := range bits {
			bits[bit] = float32(1 - 2*(i>>bit&1))
		}
	}
	return p
}

func (p *pitfalls) count() int { return len(p.cumulative) }

// row returns the parts of a pitfall's row in a matrix that is laid out as the state is.
func (p *pitfalls) row(matrix []float32, i int) (noise, bits []float32, last *float32) {
	row := matrix[i*p.patternRows() : (i+1)*p.patternRows()]
	return row[:p.noises], row[p.noises : p.noises+p.bits], &row[p.noises+p.bits]
}

// prepare works out what follows from the state.
func (p *pitfalls) prepare() {
	const leastShare = 1e-9 // since all are zero at first
	total := 0.0
	for i := range p.count() {
		_, _, share := p.row(p.state, i)
		total += float64(*share) + leastShare
	}

	sum := 0.0
	for i := range p.count() {
		centre, bits, share := p.row(p.state, i)
		probability := evenShare/float64(p.count()) + (1-evenShare)*(float64(*share)+leastShare)/total
		sum += probability
		p.cumulative[i] = sum

		byNoise, byBit, constant := p.row(p.logDensity, i)
		copy(byNoise, centre)
		dsp.Scale(byBit, bits, otherMessage/2)
		ofMessage := float64(p.bits) * (math.Ln2 - otherMessage/2)
		*constant = float32(math.Log(probability) + ofMessage - dsp.Dot(centre, centre)/2)
	}
}

// aim gives each block of a tile the bits and the shift of a pitfall, which four random bytes choose.
func (p *pitfalls) aim(bits, shift layers.Matrix, random []byte) {
	for block := range layers.Tile {
		uniform := float64(binary.LittleEndian.Uint32(random[4*block:])) / (1 << 32)
		chosen, _ := slices.BinarySearch(p.cumulative[:p.count()-1], uniform)
		centre, message, _ := p.row(p.state, chosen)
		for i, value := range centre {
			shift[i*layers.Tile+block] = value
		}
		for i, value := range message {
			bits[i*layers.Tile+block] = value
		}
	}
}

// survey is what one core learns of the pitfalls in a step.
type survey struct {
	densities layers.Matrix // q/p of a tile's blocks, with a row for each pitfall
	row       layers.Matrix // scratch space
	unused    layers.Matrix // as high as a pattern

	// A block's failure is its weighted probability of being decoded wrongly.
	failures     float64
	sums         []float32 // of the patterns times the failures that each pitfall accounts for
	worst        float32   // the largest failure of a block
	worstPattern []float32
}

func (p *pitfalls) newSurvey() *survey {
	return &survey{
		densities:    layers.NewMatrix(p.count()),
		row:          layers.NewMatrix(1),
		unused:       layers.NewMatrix(p.patternRows()),
		sums:         make([]float32, len(p.state)),
		worstPattern: make([]float32, p.patternRows()),
	}
}

// weigh corrects a tile's importance weights, which are those of a batch without
// aimed blocks, for one that has this share of them.
func (p *pitfalls) weigh(s *survey, weights, pattern layers.Matrix, aimed float32) {
	clear(s.densities)
	layers.Product(s.densities, nil, p.logDensity, pattern)
	s.densities.Exp()
	clear(s.row)
	for i := range p.count() {
		s.row.Add(s.densities.Row(i), 1)
	}
	for block, density := range s.row {
		weights[block] = 1 / ((1-aimed)/weights[block] + aimed*density)
	}
}

// observe adds the tile that was weighed last to the survey. dLogits is the gradient
// of its weighted loss, whose size in a block is in proportion to the failure.
func (p *pitfalls) observe(s *survey, dLogits, weights, pattern layers.Matrix, aimed float32) {
	clear(s.row)
	for i, d := range dLogits {
		s.row[i%layers.Tile] += max(d, -d)
	}
	for block, failure := range s.row {
		s.failures += float64(failure)
		if failure > s.worst {
			s.worst = failure
			for i := range s.worstPattern {
				s.worstPattern[i] = pattern[i*layers.Tile+block]
			}
		}
		// A pitfall accounts for its part of the block's density, which is this times its q/p.
		s.row[block] *= aimed * weights[block]
	}
	for i := range p.count() {
		s.densities.Row(i).Times(s.row)
	}
	layers.ProductBackward(s.sums, s.unused, p.logDensity, s.densities, pattern)
}

// learn moves the pitfalls by the surveys of a step, and clears those.
func (p *pitfalls) learn(surveys []*survey) {
	all := surveys[0]
	for _, s := range surveys[1:] {
		all.failures += s.failures
		dsp.AddScaled(all.sums, s.sums, 1)
		if s.worst > all.worst {
			all.worst = s.worst
			copy(all.worstPattern, s.worstPattern)
		}
	}
	if all.failures > 0 && !math.IsInf(all.failures, 0) {
		p.move(all)
	}
	for _, s := range surveys {
		s.failures, s.worst = 0, 0
		clear(s.sums)
		clear(s.unused)
	}
}

func (p *pitfalls) move(s *survey) {
	scale := (1 - pitfallMemory) / s.failures
	least, leastShare := 0, math.Inf(1)
	for i := range p.count() {
		centre, _, share := p.row(p.state, i)
		sum, _, failures := p.row(s.sums, i)
		kept := pitfallMemory * float64(*share)
		total := kept + scale*float64(*failures)
		for j := range centre {
			weighted := kept*float64(centre[j]) + scale*float64(sum[j])
			centre[j] = float32(weighted / max(total, math.SmallestNonzeroFloat32))
		}
		*share = float32(total)
		if total < leastShare {
			least, leastShare = i, total
		}
	}

	// The block that weighs most is the one that the pitfalls cover worst.
	if own := scale * float64(s.worst); own > leastShare {
		copy(p.state[least*p.patternRows():], s.worstPattern)
		_, _, share := p.row(p.state, least)
		*share = float32(own)
	}
}
