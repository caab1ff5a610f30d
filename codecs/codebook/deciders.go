package codebook

import (
	"math"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
)

// Lanes is how many blocks a Decider takes at a time.
const Lanes = layers.Tile

// Decider picks messages. It owns scratch space, so each goroutine needs its own.
type Decider interface {
	// Decide takes a row of Lanes values for each symbol of a word, and may
	// change them. Each of the first count columns is a received block. It
	// returns the message of each column, which holds until the next call.
	Decide(y []float32, count int) *[Lanes]uint32
}

// SampleDecider is a Decider that may read each sample of a word that is repeated.
type SampleDecider interface {
	Decider
	// ReadsSamples tells whether Decide takes two rows, I and Q, for each of the
	// Book's Repeat samples. If not, it takes their mean as any Decider does.
	ReadsSamples() bool
}

// chunk is how many words are scored at a time, to stay in the L1 cache.
const chunk = 48

// adjustment changes a chunk of scores. They have a row for each word, from word first on.
type adjustment func(scores layers.Matrix, first int)

// nearest picks the word w that is closest to y. That word has the highest score
// y.w - |w|^2 / 2, so one matrix product scores many words for many blocks.
type nearest struct {
	*Book
	hard   bool
	bias   []float32 // minus half of each word's energy
	scores layers.Matrix
	leader layers.Leader
}

// Nearest returns the decider for Gaussian noise, which picks the closest word.
func (b *Book) Nearest() Decider { return b.newNearest() }

// Hard returns the decider that looks only at signs.
func (b *Book) Hard() Decider {
	d := b.newNearest()
	d.hard = true
	return d
}

func (b *Book) newNearest() *nearest {
	d := &nearest{Book: b, scores: layers.NewMatrix(chunk)}
	for m := range 1 << b.K {
		energy := float32(dsp.Dot(b.Word(m), b.Word(m)))
		d.bias = append(d.bias, -energy/2)
	}
	return d
}

func (d *nearest) Decide(y []float32, _ int) *[Lanes]uint32 {
	if len(y) == 0 {
		return &d.leader.Index
	}
	y = y[:d.N*Lanes]
	if d.hard {
		const signBit = 1 << 31
		for i, v := range y {
			y[i] = math.Float32frombits(math.Float32bits(v)&signBit | math.Float32bits(1))
		}
	}
	return d.search(y, nil)
}

// search returns the word with the highest score in each column, after adjust unless that is nil.
func (d *nearest) search(y layers.Matrix, adjust adjustment) *[Lanes]uint32 {
	d.leader.Reset()
	for first := 0; first < len(d.bias); first += chunk {
		scores := d.scores.Rows(0, min(chunk, len(d.bias)-first))
		layers.Product(scores, d.bias[first:], d.Words[first*d.N:], y)
		if adjust != nil {
			adjust(scores, first)
		}
		d.leader.Consider(scores, first)
	}
	return &d.leader.Index
}

// matched picks the likeliest word in a mixture of quiet noise and impulses.
// Unlike the closest word, it does not let one large impulse outweigh the other symbols.
type matched struct {
	*nearest
	noise     codecs.Mixture
	binary    bool       // whether every symbol of the book is +1 or -1
	estimator *estimator // nil if the noise is given

	y, terms, scaled layers.Matrix // scratch space, with a row for each symbol
}

// Matched returns the decider that maximises the likelihood in this noise.
func (b *Book) Matched(noise codecs.Mixture) Decider { return b.newMatched(noise) }

// Adaptive returns a Matched decider that estimates the mixture from what it
// receives, and follows it as it changes.
func (b *Book) Adaptive() Decider {
	d := b.newMatched(codecs.Mixture{})
	d.estimator = newEstimator()
	return d
}

func (b *Book) newMatched(noise codecs.Mixture) *matched {
	return &matched{
		nearest: b.newNearest(),
		noise:   noise,
		binary:  b.isBinary(),
		y:       layers.NewMatrix(b.N),
		terms:   layers.NewMatrix(b.N),
		scaled:  layers.NewMatrix(b.N),
	}
}

func (d *matched) estimates() (codecs.Mixture, bool) {
	if d.estimator == nil {
		return codecs.Mixture{}, false
	}
	return d.noise, true
}

func (d *matched) Decide(y []float32, count int) *[Lanes]uint32 {
	if len(y) == 0 || count == 0 {
		return &d.leader.Index
	}
	y = y[:d.N*Lanes]
	if d.estimator != nil {
		d.estimator.update(d, y, count)
	}
	return d.likeliest(y, nil)
}

// likeliest searches the log-likelihoods, after adjust unless that is nil. It leaves y as it is.
func (d *matched) likeliest(y layers.Matrix, adjust adjustment) *[Lanes]uint32 {
	copy(d.y, y)
	if d.binary {
		// But for a constant, a binary word's log-likelihood is half its
		// correlation with the bits' ratios.
		d.noise.Ratios(d.y)
		dsp.Scale(d.y, d.y, 0.5)
		return d.search(d.y, adjust)
	}

	return d.search(d.y, func(scores layers.Matrix, first int) {
		d.addImpulses(scores, first)
		if adjust != nil {
			adjust(scores, first)
		}
	})
}

// addImpulses turns the scores of nearest into log-likelihoods.
//
// Of the mixture's two variances, call the larger wide and the other narrow. The
// density of noise e is then proportional to
//
//	exp(-e^2 / (2 wide)) (floor + (1 - floor) exp(e^2 (1/wide - 1/narrow) / 2))
//
// where floor is the wide part's share of the density at zero. Over a word, the
// logarithms of the first factor add up to the score divided by wide, but for a
// constant. The second factor is computed for each symbol.
func (d *matched) addImpulses(scores layers.Matrix, first int) {
	narrow, wide := d.noise.Quiet, d.noise.Impulse
	wideChance := d.noise.Probability
	if wide < narrow {
		narrow, wide = wide, narrow
		wideChance = 1 - wideChance
	}
	if d.noise.Probability == 0 {
		narrow, wide = d.noise.Quiet, d.noise.Quiet
	}

	const leastFloor = 1e-18 // keeps the logarithm finite
	widePeak := wideChance / math.Sqrt(wide)
	narrowPeak := (1 - wideChance) / math.Sqrt(narrow)
	floor := float32(max(widePeak/(widePeak+narrowPeak), leastFloor))

	dsp.Scale(scores, scores, float32(1/wide))
	for m := range scores.Height() {
		copy(d.terms, d.y)
		for j, symbol := range d.Word(first + m) {
			d.terms.Row(j).Shift(-symbol)
		}

		// The terms go from e to the logarithm of the second factor.
		dsp.Scale(d.scaled, d.terms, float32(1/wide-1/narrow)/2)
		d.terms.Times(d.scaled)
		d.terms.Exp()
		dsp.Scale(d.terms, d.terms, 1-floor)
		d.terms.Shift(floor)
		d.terms.Log()

		for j := range d.N {
			scores.Row(m).Add(d.terms.Row(j), 1)
		}
	}
}
