package stages

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var limiterParams = []param.Param{
	{
		Name: "threshold", Help: "An amplitude, or mean for the running mean of the input's amplitude",
		Required: true, Max: 1e9, Choices: []string{"mean"}, Live: true,
	},
	{Name: "factor", Help: "Multiplies the threshold, as for 1.5 times the mean", Default: "1", Min: 1e-3, Max: 1e3},
	{
		Name: "mode", Kind: param.Text,
		Help:    "Whether the amplitude is the sample's magnitude, or that of I and Q each",
		Default: "magnitude", Choices: []string{"magnitude", "component"},
	},
	{
		Name: "window", Kind: param.Integer, Help: "The running mean is that of the last whole window",
		Unit: "samples", Default: "4096", Min: 1, Max: 1e7,
	},
}

var clipDef = Def[Stage]{
	Name:   "clip",
	Help:   "Cuts any amplitude above the threshold down to it, keeping the phase or sign.",
	Params: limiterParams,
	New:    func(v param.Values, _ Env) (Stage, error) { return newLimiter(v, 1), nil },
}

var blankDef = Def[Stage]{
	Name:   "blank",
	Help:   "Sets any amplitude above the threshold to zero.",
	Params: limiterParams,
	New:    func(v param.Values, _ Env) (Stage, error) { return newLimiter(v, 0), nil },
}

// limiter replaces an amplitude above the threshold with keep times the threshold.
//
// An adaptive threshold follows the mean amplitude of the last whole window. Windows
// lie at fixed indices, so the result does not depend on how the stream is cut.
// Until a whole window has passed, each sample meets the mean so far.
type limiter struct {
	keep      float32
	threshold float32
	factor    float64 // of an adaptive threshold over the mean
	component bool    // I and Q are limited each by itself
	adaptive  bool

	window  int64
	next    int64   // the index that the next sample has unless the stream jumps
	sum     float64 // of the amplitudes in this window
	seen    int64   // samples in sum
	settled bool    // a whole window has set the threshold
}

func newLimiter(v param.Values, keep float32) *limiter {
	return &limiter{
		keep:      keep,
		threshold: float32(v.Float("factor") * v.Float("threshold")),
		factor:    v.Float("factor"),
		component: v.Text("mode") == "component",
		adaptive:  v.Text("threshold") == "mean",
		window:    int64(v.Int("window")),
	}
}

func (s *limiter) Process(x []complex64, at int64) {
	if !s.adaptive {
		s.limit(x)
		return
	}
	if at != s.next {
		s.startWindow()
		s.settled = false
	}

	for len(x) > 0 {
		n := int64(1)
		if s.settled {
			n = min(int64(len(x)), s.window-at%s.window)
		}
		s.measure(x[:n])
		if !s.settled {
			s.threshold = s.adapted()
		}
		s.limit(x[:n])

		x = x[n:]
		at += n
		if at%s.window == 0 {
			s.threshold = s.adapted()
			s.settled = s.seen == s.window
			s.startWindow()
		}
	}
	s.next = at
}

func (s *limiter) startWindow() {
	s.sum = 0
	s.seen = 0
}

func (s *limiter) adapted() float32 { return float32(s.factor * s.sum / float64(s.seen)) }

// measure adds the amplitudes of x to the window's sum.
func (s *limiter) measure(x []complex64) {
	s.seen += int64(len(x))
	sum := s.sum
	for _, c := range x {
		re, im := float64(real(c)), float64(imag(c))
		if s.component {
			sum += (math.Abs(re) + math.Abs(im)) / 2
		} else {
			sum += math.Sqrt(re*re + im*im)
		}
	}
	s.sum = sum
}

func (s *limiter) limit(x []complex64) {
	if s.component {
		s.limitComponents(dsp.Components(x))
	} else {
		s.limitMagnitudes(x)
	}
}

// limitComponents works on the bits of the floats. Positive floats order as their
// bits do, and integers compare without a branch that noise would make hard to predict.
func (s *limiter) limitComponents(values []float32) {
	const sign = 1 << 31
	threshold := math.Float32bits(s.threshold)
	replacement := math.Float32bits(s.keep * s.threshold)
	for i, value := range values {
		size := math.Float32bits(value) &^ sign
		if size > threshold {
			size = replacement
		}
		values[i] = math.Float32frombits(size | math.Float32bits(value)&sign)
	}
}

func (s *limiter) limitMagnitudes(x []complex64) {
	replacement := s.keep * s.threshold
	for i, c := range x {
		power := dsp.Power(c)
		if power > s.threshold*s.threshold {
			shrink := replacement / float32(math.Sqrt(float64(power)))
			x[i] = complex(shrink*real(c), shrink*imag(c))
		}
	}
}

func (s *limiter) Effect() Effect {
	if s.adaptive {
		return Effect{Gain: 1, Memory: 2 * s.window, Real: KeepsReal}
	}
	if s.component {
		return Effect{Gain: 1, Real: KeepsReal, Scope: OwnComponent}
	}
	return Effect{Gain: 1, Real: KeepsReal, Scope: OwnSample}
}

// Slopes stops the gradient of whatever is above the threshold.
func (s *limiter) Slopes(slopes []float32, x []complex64, _ int64) {
	for i, v := range dsp.Components(x) {
		power := v * v
		if !s.component {
			power = real(x[i/2])*real(x[i/2]) + imag(x[i/2])*imag(x[i/2])
		}
		if power > s.threshold*s.threshold {
			slopes[i] = 0
		}
	}
}
