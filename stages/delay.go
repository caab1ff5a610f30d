package stages

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqloop/iqloop/stages/param"
)

// maxDelay is in samples: two seconds at 61.44 MS/s, which take 1 GB.
const maxDelay = 1.25e8

// quietRounding is the share of a delay that may be rounded away without a warning.
const quietRounding = 0.01

var delayDef = Def[Stage]{
	Name: "delay",
	Help: "Delays by a whole number of samples, starting with zeros. " +
		"A code's receiver knows this delay and removes it.",
	Params: oneOf("length",
		param.Param{Name: "samples", Kind: param.Integer, Help: "Delay in samples", Max: maxDelay},
		param.Param{Name: "seconds", Kind: param.Seconds, Help: "Delay in time, rounded to a sample", Max: 3600},
		param.Param{
			Name: "rounds", Kind: param.Integer, Max: 64,
			Help: "In the feedback chain only: the encoder gets each round's feedback this many rounds late",
		},
	),
	New: newDelay,
}

func newDelay(v param.Values, env Env) (Stage, error) {
	if v.Has("rounds") && !env.inFeedbackChain() {
		return nil, v.Fail("rounds", errors.New("only the feedback chain has rounds; use samples or seconds"))
	}

	exact := v.Float("samples")
	if v.Has("seconds") {
		exact = v.Float("seconds") * env.Rate()
	}
	samples := math.Round(exact)
	if samples > maxDelay {
		return nil, v.Fail("seconds", fmt.Errorf("is %.0f samples; the limit is %.0f", samples, maxDelay))
	}
	if math.Abs(samples-exact) > quietRounding*exact {
		env.Warn(fmt.Sprintf("%s: %.3g samples are rounded to %.0f", env.Path, exact, samples))
	}
	return &delay{length: int64(samples), rounds: v.Int("rounds")}, nil
}

// delay keeps sample i at line[i % length], where it takes the place of the sample
// that is due to come out. Samples that were lost go in as zeros.
type delay struct {
	length int64
	rounds int
	line   []complex64 // made at the first use, since spare copies never need it
	next   int64       // the index that the next sample has unless the stream jumps
}

func (s *delay) Process(x []complex64, at int64) {
	if s.length == 0 {
		return
	}
	if s.line == nil {
		s.line = make([]complex64, s.length)
	}

	for lost := max(s.next, at-s.length); lost < at; lost++ {
		s.line[lost%s.length] = 0
	}
	for len(x) > 0 {
		line := s.line[at%s.length:]
		n := min(len(x), len(line))
		for i := range n {
			x[i], line[i] = line[i], x[i]
		}
		x = x[n:]
		at += int64(n)
	}
	s.next = at
}

func (s *delay) Effect() Effect {
	effect := Effect{Gain: 1, Delay: s.length, Rounds: s.rounds, Memory: s.length, Exact: true, Real: KeepsReal}
	if s.length == 0 {
		effect.Scope = OwnComponent
	}
	return effect
}
