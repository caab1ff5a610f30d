package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

// pulseParams declares a pulse whose usual oversampling is samples.
func pulseParams(samples string) []param.Param {
	return []param.Param{
		{Name: "oversampling", Kind: param.Integer, Help: "Samples in a symbol", Default: samples, Min: 2, Max: 64},
		{Name: "rolloff", Help: "Excess bandwidth", Default: "0.1", Min: 0.01, Max: 1},
		{
			Name: "span", Kind: param.Integer, Default: "10", Min: 1, Max: 256,
			Help: "Symbols that the pulse reaches on either side",
		},
	}
}

// pulseTaps returns a root raised cosine whose taps have this energy.
func pulseTaps(v param.Values, energy float64) []complex64 {
	reach := v.Int("span") * v.Int("oversampling")
	taps := make([]complex64, 2*reach+1)
	for i := range taps {
		symbols := float64(i-reach) / v.Float("oversampling")
		taps[i] = complex(float32(dsp.RootRaisedCosine(symbols, v.Float("rolloff"))), 0)
	}
	dsp.Scale(dsp.Components(taps), dsp.Components(taps), float32(math.Sqrt(energy/dsp.Energy(taps))))
	return taps
}

// pulseHop is the number of symbols that are filtered at a time.
const pulseHop = 256

var pulseDef = Def[Stage]{
	Name:   "pulse",
	Help:   "Shapes symbols with a root raised cosine, at the same power and without delay.",
	Params: pulseParams("6"),
	New:    newPulse,
}

// newPulse puts zeros between the symbols, and filters that. Each window reaches a
// span ahead as well as back, so a pulse's peak lies at the index of its symbol.
func newPulse(v param.Values, _ Env) (Stage, error) {
	every, span := v.Int("oversampling"), v.Int("span")
	filter := dsp.NewFIR(pulseTaps(v, float64(every)))
	stuffed := make([]complex64, (pulseHop+2*span)*every)

	shape := func(dst, symbols []complex64, _ int64) {
		for i, symbol := range symbols {
			stuffed[i*every] = symbol
		}
		filter.Apply(dst, stuffed)
	}
	window := dsp.Window{Before: span, Hop: pulseHop, After: span, Out: pulseHop * every}
	s := newWindowed(dsp.NewWindows(window, shape))
	s.effect.Band = 1
	s.effect.Real = KeepsReal
	return s, nil
}

var matchedFilterDef = Def[Stage]{
	Name:   "matched-filter",
	Help:   "Undoes pulse: filters with the same root raised cosine, and keeps one sample for each symbol.",
	Params: pulseParams("2"),
	New:    newMatchedFilter,
}

type matchedFilter struct {
	*windowed
	taps  []complex64
	every int // samples in a symbol
}

// waitForSymbol returns the samples by which a code's matched filter must add to the
// delay before it, to make that a whole number of symbols. It then samples each at its peak.
func waitForSymbol(env Env, every int) int {
	if env.BitsPerSample == 0 {
		return 0
	}
	late := int(math.Mod(upstreamDelay(env), float64(every)))
	return (every - late) % every
}

// upstreamDelay returns the delay that the earlier stages state, in whole samples here.
func upstreamDelay(env Env) float64 {
	delay := 0.0
	for _, earlier := range env.Upstream {
		delay += float64(EffectOf(earlier.Stage).Delay) * earlier.Ratio
	}
	return math.Round(delay)
}

func newMatchedFilter(v param.Values, env Env) (Stage, error) {
	every := v.Int("oversampling")
	wait := waitForSymbol(env, every)
	taps := pulseTaps(v, 1/float64(every))
	filter := dsp.NewFIR(taps)
	filtered := make([]complex64, pulseHop*every)

	sample := func(symbols, x []complex64, _ int64) {
		filter.Apply(filtered, x)
		for i := range symbols {
			symbols[i] = filtered[i*every]
		}
	}
	window := dsp.Window{Before: len(taps)/2 + wait, Hop: pulseHop * every, After: len(taps)/2 - wait, Out: pulseHop}
	s := newWindowed(dsp.NewWindows(window, sample))
	s.effect.Band = 1 / float64(every)
	s.effect.Delay = int64(wait)
	s.effect.Real = KeepsReal
	return matchedFilter{windowed: s, taps: taps, every: every}, nil
}

// Filter lets an earlier stage be trained through this one.
func (m matchedFilter) Filter() (taps []complex64, every int) { return m.taps, m.every }
