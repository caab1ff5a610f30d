package stages

import (
	"fmt"
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var toneDef = Def[Source]{
	Name: "tone",
	Help: "A complex tone: amplitude exp(j 2 pi hz i / rate).",
	Params: []param.Param{
		{Name: "hz", Help: "Frequency, within half the rate; a hundredth of the rate if absent", Unit: "Hz", Min: -1e12, Max: 1e12},
		{Name: "amplitude", Help: "Magnitude of every sample", Default: "1", Max: 1e6},
	},
	New: func(v param.Values, env Env) (Source, error) {
		hz, err := frequency(v, "hz", env)
		if !v.Has("hz") {
			hz = env.Rate() / 100
		}
		return Source{Generated: true, Open: func(Session) (Reader, error) {
			return tone{endless{}, dsp.NewRotator(dsp.TurnsOf(hz, env.Rate())), float32(v.Float("amplitude"))}, nil
		}}, err
	},
}

// frequency reads a parameter that would alias beyond half the rate.
func frequency(v param.Values, name string, env Env) (float64, error) {
	if v.Float(name) != 0 && math.Abs(v.Float(name)) > env.Rate()/2 {
		return 0, v.Fail(name, fmt.Errorf("%s Hz is beyond half the rate of %s", param.Format(v.Float(name)), param.Format(env.Rate())))
	}
	return v.Float(name), nil
}

type tone struct {
	endless
	rotator   *dsp.Rotator
	amplitude float32
}

func (t tone) Read(x []complex64, at int64) (int, error) {
	fill(x, complex(t.amplitude, 0))
	t.rotator.Rotate(x, x, at, 0)
	return len(x), nil
}

func fill(x []complex64, value complex64) {
	if len(x) > 0 {
		x[0] = value
	}
	for filled := 1; filled < len(x); filled *= 2 {
		copy(x[filled:], x[:filled])
	}
}

// endless completes a Reader that has no end and holds nothing.
type endless struct{}

func (endless) Length() (int64, bool) { return 0, false }

func (endless) Close() error { return nil }
