package stages

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var quantizeDef = Def[Stage]{
	Name: "quantize",
	Help: "Moves I and Q each to the nearest of 2^bits evenly spaced levels from -range to range.",
	Params: []param.Param{
		{
			Name: "bits", Kind: param.Integer, Required: true, Min: 1, Max: 24, Live: true,
			Help: "Bits for each component",
		},
		{
			Name: "range", Default: "3.5355", Min: 1e-9, Max: 1e9, Live: true,
			Help: "Each component is cut to plus or minus this",
		},
	},
	New: func(v param.Values, _ Env) (Stage, error) {
		return quantize{bits: v.Int("bits"), limit: v.Float("range")}, nil
	},
}

type quantize struct {
	bits  int
	limit float64
}

func (s quantize) Process(x []complex64, _ int64) {
	dsp.Quantize(dsp.Components(x), s.bits, float32(s.limit))
}

// Effect takes the error of I and of Q each as uniform over a step, with the power step^2 / 12.
func (s quantize) Effect() Effect {
	step := 2 * s.limit / float64(int(1)<<s.bits-1)
	return Effect{Gain: 1, Noise: step * step / 6, Correctable: true, Real: KeepsReal, Scope: OwnComponent}
}

// Slopes passes a gradient straight through the steps, but not beyond the range.
func (s quantize) Slopes(slopes []float32, x []complex64, _ int64) {
	for i, v := range dsp.Components(x) {
		if v > float32(s.limit) || v < -float32(s.limit) {
			slopes[i] = 0
		}
	}
}
