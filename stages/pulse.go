package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

func pulseParams(samples string) []param.Param {
	return []param.Param{
		{Name: "oversampling", Kind: param.Integer, Help: "Samples in a symbol", Default: samples, Min: 2, Max: 64},
		{Name: "rolloff", Help: "Excess bandwidth", Default: "0.1", Min: 0.01, Max: 1},
		{Name: "span", Kind: param.Integer, Help: "Symbols that the pulse reaches on either side", Default: "10", Min: 1, Max: 256},
	}
}

// pulseTaps returns a root raised cosine whose taps have this energy.
func pulseTaps(v param.Values, energy float64) []complex64 {
	reach := v.Int("span") * v.Int("oversampling")
	taps := make([]complex64, 2*reach+1)
	for i := range taps {
		taps[i] = complex(float32(dsp.RootRaisedCosine(float64(i-reach)/v.Float("oversampling"), v.Float("rolloff"))), 0)
	}
	dsp.Scale(dsp.Components(taps), dsp.Components(taps), float32(math.Sqrt(energy/dsp.Energy(taps))))
	return taps
}

const pulseHop = 256 // symbols

var pulseDef = Def[Stage]{
	Name:   "pulse",
	Help:   "Shapes symbols with a root raised cosine, at the same power and without delay.",
	Params: pulseParams("6"),
	New: func(v param.Values, _ Env) (Stage, error) {
		every, span := v.Int("oversampling"), v.Int("span")
		filter, stuffed := dsp.NewFIR(pulseTaps(v, float64(every))), make([]complex64, (pulseHop+2*span)*every)
		return newWindowed(dsp.NewWindows(dsp.Window{Before: span, Hop: pulseHop, After: span, Out: pulseHop * every}, func(dst, x []complex64, _ int64) {
			for i, symbol := range x {
				stuffed[i*every] = symbol
			}
			filter.Apply(dst, stuffed)
		})), nil
	},
}

var matchedFilterDef = Def[Stage]{
	Name:   "matched-filter",
	Help:   "Undoes pulse: filters with the same root raised cosine, and keeps one sample for each symbol.",
	Params: pulseParams("2"),
	New: func(v param.Values, _ Env) (Stage, error) {
		every := v.Int("oversampling")
		taps := pulseTaps(v, 1/float64(every))
		filter, filtered := dsp.NewFIR(taps), make([]complex64, pulseHop*every)
		window := dsp.Window{Before: len(taps) / 2, Hop: pulseHop * every, After: len(taps) / 2, Out: pulseHop}
		return matchedFilter{newWindowed(dsp.NewWindows(window, func(dst, x []complex64, _ int64) {
			filter.Apply(filtered, x)
			for i := range dst {
				dst[i] = filtered[i*every]
			}
		})), taps, every}, nil
	},
}

type matchedFilter struct {
	*windowed
	taps  []complex64
	every int
}

// Filter lets an earlier stage be trained through this one.
func (m matchedFilter) Filter() (taps []complex64, every int) { return m.taps, m.every }
