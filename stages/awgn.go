package stages

import (
	"errors"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var signalPower = param.Param{
	Name: "signal_power", Default: "1", Min: 1e-15, Max: 1e15,
	Help: "Signal power that the ratios refer to; it is not measured. If absent, Eb/N0 follows the gains before it",
}

var awgnDef = Def[Stage]{
	Name: "awgn",
	Help: "Adds white Gaussian noise of power signal_power / SNR, half on I and half on Q, or all on a real signal.",
	Params: append(oneOf("level",
		decibels("snr_db", "Signal over noise power, in a sample or within bandwidth"),
		decibels("ebn0_db", "Energy of a message bit over the noise density"),
		param.Param{Name: "noise_dbfs", Help: "Noise power relative to 1", Unit: "dB", Min: -200, Max: 150, Live: true},
	), signalPower, param.Param{
		Name: "bandwidth", Unit: "Hz", Min: 1e-3, Max: 1e13,
		Help: "The band that snr_db counts noise in, such as 3k on HF; all that the samples hold if absent",
	}),
	New: func(v param.Values, env Env) (Stage, error) {
		s := &awgn{env: env, random: env.Random("noise")}
		s.repeats = newRepeatDetector(env, s.random)
		err := s.Tune(v, 0)
		return s, err
	},
}

// noisePower returns the power of noise in a sample, from whichever of the levels
// was given. The names of the two ratios begin with prefix.
func noisePower(v param.Values, env Env, prefix string) (float64, error) {
	snr, ebn0 := prefix+"snr_db", prefix+"ebn0_db"
	switch {
	case v.Has("noise_dbfs"):
		return fromDB(v.Float("noise_dbfs")), nil
	case !v.Has(ebn0):
		return v.Float("signal_power") / fromDB(v.Float(snr)), nil
	case env.BitsPerSample == 0:
		return 0, v.Fail(ebn0, errors.New("needs a code, whose rate gives the energy of a bit; use "+snr))
	default:
		return codePower(v, env) / env.BitsPerSample / fromDB(v.Float(ebn0)), nil
	}
}

// codePower returns the power that a code's signal has at this place.
func codePower(v param.Values, env Env) float64 {
	if v.Given("signal_power") || env.Level == nil {
		return v.Float("signal_power")
	}
	level := env.Level()
	if level.Unknown {
		env.Warn(env.Path + ": a stage before it does not say in full what it does to the signal's power, " +
			"so Eb/N0 follows only the gains that are known at the start, and takes the rest to be unchanged; " +
			"give signal_power to state the power here")
	}
	return level.Gain*level.Gain + level.Echo
}

// realBoost returns the factor by which a stage must raise the power that it adds.
// A real signal keeps only I, and so half of it.
func realBoost(env Env) float64 {
	if env.RealSignal {
		return 2
	}
	return 1
}

type awgn struct {
	env     Env
	random  *dsp.Random
	repeats *repeatDetector
	values  param.Values
	power   float64

	tunedAt int64
	ramp    *noiseRamp // nil until the first ramp
	ramping bool

	inflate func(noise []float32, at int64) // nil without importance sampling
	drawn   []complex64
}

type noiseRamp struct {
	envelope
	noise [1024]complex64
}

func (s *awgn) Tune(v param.Values, at int64) error {
	power, err := noisePower(v, s.env, "")
	if err != nil {
		return err
	}
	if v.Has("bandwidth") {
		if !v.Has("snr_db") {
			return v.Fail("bandwidth", errors.New("only snr_db counts noise in a band"))
		}
		// Complex samples hold a band as wide as their rate, and real ones half that.
		power *= s.env.Rate() / realBoost(s.env) / v.Float("bandwidth")
	}

	s.values = v
	s.power = power
	s.tunedAt = at
	s.ramping = false
	return nil
}

func (s *awgn) Ramp(name string, to float64, samples int64) bool {
	rise := s.values.Float(name) - to // the noise falls as a ratio rises
	if name == "noise_dbfs" {
		rise = -rise
	}
	if s.ramp == nil {
		s.ramp = &noiseRamp{}
	}
	s.ramp.set(math.Sqrt(realBoost(s.env)*s.power), rise, samples)
	s.ramping = true
	return true
}

func (s *awgn) Process(x []complex64, at int64) {
	s.repeats.check(x, at)
	if s.inflate != nil {
		s.addInflated(x, at)
		return
	}
	if !s.ramping {
		s.random.AddGaussian(x, at, realBoost(s.env)*s.power)
		return
	}
	for len(x) > 0 {
		noise := s.ramp.noise[:min(len(x), len(s.ramp.noise))]
		clear(noise)
		s.random.AddGaussian(noise, at, 1)
		s.ramp.scale(noise, at-s.tunedAt)
		dsp.AddScaled(dsp.Components(x[:len(noise)]), dsp.Components(noise), 1)
		x = x[len(noise):]
		at += int64(len(noise))
	}
}

func (s *awgn) Inflate(inflate func(noise []float32, at int64)) { s.inflate = inflate }

func (s *awgn) addInflated(x []complex64, at int64) {
	if len(x) == 0 {
		return
	}
	s.drawn = slices.Grow(s.drawn[:0], len(x))[:len(x)]
	clear(s.drawn)
	s.random.AddGaussian(s.drawn, at, 2) // unit variance on I and on Q
	noise := dsp.Components(s.drawn)
	s.inflate(noise, at)
	dsp.AddScaled(dsp.Components(x), noise, float32(math.Sqrt(realBoost(s.env)*s.power/2)))
}

func (s *awgn) Effect() Effect {
	return Effect{Gain: 1, Noise: s.power, Exact: true, Real: KeepsReal, Scope: OwnComponent}
}

// Referenced tells whether the noise is stated against the power that the signal has here.
func (s *awgn) Referenced() bool { return s.values.Has("ebn0_db") || s.values.Given("signal_power") }
