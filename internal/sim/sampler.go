package sim

import (
	"encoding/binary"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/packed"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
)

// sampler is importance sampling for one link. It inflates the noise of chosen blocks so
// that rare errors become common, and weights each block so that the sums are those of
// the true noise. The stages, the code and the ends run as they always do.
//
// It works on draws, which are the smallest units that share no noise: a block of a
// feedback code, or a shape of a block code with its one or two blocks. Its choices are
// functions of the seed and the draw's number, so they do not depend on the cores.
type sampler struct {
	counts report.Weighted

	layout  *plan.Layout
	mixture mixture
	random  *dsp.Random
	loop    bool
	// heardRounds is how many rounds' feedback TX uses. The noise on the rest is left alone.
	heardRounds int
	drawValues  int // real values that a draw has in a slot
	drawBlocks  int

	batches  []batch // one for each group
	uniforms []byte
}

// batch holds the draws that a group has in flight.
type batch struct {
	number   int64
	draws    []draw
	energies [][directions]float64 // of the noise of each part of each draw, in units of its true variance
}

type draw struct {
	part   int // the one that is inflated, or noPart
	factor [directions]float32

	energy [directions]float64 // of what TX sent, and of what RX sent back
	peak   [directions]float32

	wrongBlocks, wrongBits int
}

// uniformBytes is how many random bytes choose a draw's inflation.
const uniformBytes = 8

func newSampler(p *plan.Plan) *sampler {
	s := &sampler{layout: &p.Layout, random: dsp.NewRandom(p.Seed, "importance"), drawBlocks: drawBlocks(p)}
	draws := int(p.Layout.SlotBlocks) / s.drawBlocks
	s.drawValues = 2 * int(p.Layout.SlotSize) / draws

	parts := 1
	if loop := p.Design.Loop; loop != nil {
		s.loop = true
		s.heardRounds = max(0, loop.Shape().Rounds-1-loop.Shape().Delay)
		parts = feedback.Chunks(loop)
	} else if s.drawBlocks == 2 { // one on I and one on Q
		parts = 2
	}

	var values [directions]float64 // of noise, in a part
	for _, stage := range p.Chains.Stages() {
		if stage.Inflatable && stage.Env.Chain == chain.Feedback {
			values[backward] += float64(s.heardRounds / parts)
		} else if stage.Inflatable {
			values[forward] += float64(s.drawValues * p.Layout.Schedule.Rounds / parts)
		}
	}
	s.mixture = newMixture(*p.Importance, parts, values)

	s.uniforms = make([]byte, uniformBytes*draws)
	for range p.Layout.Schedule.Groups {
		energies := make([][directions]float64, draws*parts)
		s.batches = append(s.batches, batch{number: -1, draws: make([]draw, draws), energies: energies})
	}
	return s
}

// drawBlocks returns how many blocks a draw has.
func drawBlocks(p *plan.Plan) int {
	if p.Design.Loop != nil {
		return 1
	}
	return p.Design.Block().Shape().Blocks
}

// mostWeight returns the most that one draw can add to the weighted errors, or zero without importance sampling.
func mostWeight(p *plan.Plan) float64 {
	if p.Importance == nil {
		return 0
	}
	return float64(drawBlocks(p)) / p.Importance.Float("true_share")
}

// attach puts the sampler into a link's noise stages and its receiver.
func (s *sampler) attach(l *link) {
	for _, c := range []*chain.Chain{l.tx.Chain(), l.forward, l.rx.Chain()} {
		c.Inflate(func(noise []float32, at int64) { s.inflate(forward, noise, at) })
	}
	l.back.Inflate(func(noise []float32, at int64) { s.inflate(backward, noise, at) })
	l.rx.OnScore(s.score)
}

// batchAt returns the batch and the round of the sample at an index. It begins the batch if that is new.
func (s *sampler) batchAt(index int64) (b *batch, round int) {
	number, group, round := s.layout.Schedule.At(index / s.layout.SlotSize)
	b = &s.batches[group]
	if b.number == number {
		return b, round
	}

	b.number = number
	clear(b.energies)
	s.random.Bytes(s.uniforms, number*int64(len(s.uniforms)))
	for i := range b.draws {
		const mantissaBits = 53
		word := binary.LittleEndian.Uint64(s.uniforms[uniformBytes*i:])
		part, factor := s.mixture.choose(float64(word>>(64-mantissaBits)) / (1 << mantissaBits))
		b.draws[i] = draw{part: part, factor: factor}
	}
	return b, round
}

// inflate takes noise of unit variance for the samples from index at, which lie in one slot.
func (s *sampler) inflate(way int, noise []float32, at int64) {
	b, round := s.batchAt(at)
	if way == backward && round >= s.heardRounds {
		return
	}

	// The parts of a feedback code take turns by rounds, and those of a block code by values.
	parts := s.mixture.parts
	part := round % parts
	first := 2 * int(at%s.layout.SlotSize)
	i, within := first/s.drawValues, first%s.drawValues
	for n, z := range noise {
		if !s.loop {
			part = n & (parts - 1)
		}
		if d := &b.draws[i]; d.part == part {
			z *= d.factor[way]
			noise[n] = z
		}
		b.energies[i*parts+part][way] += float64(z) * float64(z)

		within++
		if within == s.drawValues {
			i++
			within = 0
		}
	}
}

// measure takes a slot that TX sends, or that RX sends back. It does nothing for a nil sampler.
func (s *sampler) measure(way int, x []complex64, at int64) {
	if s == nil || len(x) == 0 {
		return
	}
	b, _ := s.batchAt(at)
	values := dsp.Components(x)
	for i := range len(values) / s.drawValues {
		d := &b.draws[i]
		for _, v := range values[i*s.drawValues:][:s.drawValues] {
			d.energy[way] += float64(v) * float64(v)
			d.peak[way] = max(d.peak[way], v, -v)
		}
	}
}

// score weights the first so many blocks of a batch that has been decoded.
func (s *sampler) score(number int64, blocks int, sent, decoded []byte) {
	b := &s.batches[number%int64(len(s.batches))]
	for block, bits := range packed.WrongBlocks(sent, decoded, blocks*s.layout.BlockBits, s.layout.BlockBits) {
		d := &b.draws[block/s.drawBlocks]
		d.wrongBlocks++
		d.wrongBits += bits
	}

	parts := s.mixture.parts
	samples := float64(s.drawValues*s.layout.Schedule.Rounds) / 2
	for i := range (blocks + s.drawBlocks - 1) / s.drawBlocks {
		d := &b.draws[i]
		weight := s.mixture.weight(b.energies[i*parts:][:parts])
		weighted := weight * float64(d.wrongBlocks)
		own := report.Weighted{
			Draws:     1,
			Weight:    weight,
			Errors:    weighted,
			Squares:   weighted * weighted,
			Largest:   weighted,
			BitErrors: weight * float64(d.wrongBits),
			Sent:      report.WeightedPower{Sum: weight * d.energy[forward] / samples},
			Returned:  report.WeightedPower{Sum: weight * d.energy[backward] / samples},
		}
		if d.part == noPart {
			own.Sent.Peak = d.peak[forward]
			own.Returned.Peak = d.peak[backward]
		}
		s.counts.Add(own)
	}
}

// take returns the counts since the last call. A nil sampler has none.
func (s *sampler) take() report.Weighted {
	if s == nil {
		return report.Weighted{}
	}
	counts := s.counts
	s.counts = report.Weighted{}
	return counts
}
