package stages

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var impulsiveDef = Def[Stage]{
	Name: "impulsive",
	Help: "Adds Gaussian noise that has the impulse's level in a share of the samples, and the quiet level otherwise. " +
		"Samples are hit independently, or with burst in runs, by a two-state Markov chain.",
	Params: slices.Concat(
		oneOf("quiet", decibels("snr_db", "SNR between impulses"), decibels("ebn0_db", "Eb/N0 between impulses")),
		oneOf("impulse", decibels("impulse_snr_db", "SNR in an impulse"), decibels("impulse_ebn0_db", "Eb/N0 in an impulse")),
		[]param.Param{
			{Name: "probability", Help: "Share of samples that an impulse hits", Required: true, Max: 1, Live: true},
			{Name: "burst", Help: "Mean length of a run of hits", Unit: "samples", Min: 1, Max: 1e7, Live: true},
			signalPower,
		},
	),
	New: func(v param.Values, env Env) (Stage, error) {
		s := &impulsive{env: env, gauss: env.Random("noise"), chance: env.Random("hits"), next: -1}
		return s, s.Tune(v, 0)
	},
}

// impulsive draws a number for each sample. One below enter makes it a hit, one
// below settle makes it quiet, and any other leaves it as the sample before.
type impulsive struct {
	env                         Env
	gauss, chance               *dsp.Random
	quiet, impulse, probability float64
	enter, settle               uint64

	hit   uint64
	next  int64
	noise [1024]complex64
	draws [8 * 1024]byte
}

func (s *impulsive) Tune(v param.Values, _ int64) (err error) {
	if s.quiet, err = noisePower(v, s.env, ""); err != nil {
		return err
	}
	if s.impulse, err = noisePower(v, s.env, "impulse_"); err != nil {
		return err
	}
	s.probability = v.Float("probability")
	change := 1.0
	if v.Has("burst") && s.probability > 0 && s.probability < 1 {
		if change = 1 / (v.Float("burst") * (1 - s.probability)); change > 1+1e-9 {
			return v.Fail("burst", fmt.Errorf("independent hits already run for %.4g samples at this probability", 1/(1-s.probability)))
		}
	}
	s.enter, s.settle = uint64(s.probability*change*(1<<62)), uint64(change*(1<<62))
	return nil
}

func (s *impulsive) draw(i int) uint64 { return binary.LittleEndian.Uint64(s.draws[8*i:]) >> 2 }

// stateBefore looks back to the last draw that set the state.
func (s *impulsive) stateBefore(at int64) uint64 {
	for at > 0 {
		n := int(min(at, int64(len(s.noise))))
		at -= int64(n)
		s.chance.Bytes(s.draws[:8*n], 8*at)
		for i := n - 1; i >= 0; i-- {
			if u := s.draw(i); u < s.settle {
				return (u - s.enter) >> 63
			}
		}
	}
	return 0
}

func (s *impulsive) Process(x []complex64, at int64) {
	if at != s.next && s.settle < 1<<62 {
		s.hit = s.stateBefore(at)
	}
	sigma := [2]float32{float32(math.Sqrt(s.quiet)), float32(math.Sqrt(s.impulse))}
	hit := s.hit
	for len(x) > 0 {
		noise := s.noise[:min(len(x), len(s.noise))]
		clear(noise)
		s.gauss.AddGaussian(noise, at, 1)
		s.chance.Bytes(s.draws[:8*len(noise)], 8*at)
		for i, n := range noise {
			u := s.draw(i)
			hit = hit&^((u-s.settle)>>63) | (u-s.enter)>>63
			a := sigma[hit&1]
			x[i] += complex(a*real(n), a*imag(n))
		}
		x, at = x[len(noise):], at+int64(len(noise))
	}
	s.hit, s.next = hit, at
}

func (s *impulsive) Effect() Effect {
	return Effect{Gain: 1, Noise: s.quiet + s.probability*(s.impulse-s.quiet), ImpulseShare: s.probability, ImpulseNoise: s.impulse - s.quiet}
}
