package stages

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var impulsiveDef = Def[Stage]{
	Name: "impulsive",
	Help: "Adds Bernoulli-Gaussian noise: each sample has the impulse's noise level with the given probability, and the quiet level otherwise.",
	Params: slices.Concat(
		oneOf("quiet", decibels("snr_db", "SNR between impulses"), decibels("ebn0_db", "Eb/N0 between impulses")),
		oneOf("impulse", decibels("impulse_snr_db", "SNR in an impulse"), decibels("impulse_ebn0_db", "Eb/N0 in an impulse")),
		[]param.Param{{Name: "probability", Help: "Share of samples that an impulse hits", Required: true, Max: 1, Live: true}, signalPower},
	),
	New: func(v param.Values, env Env) (Stage, error) {
		quiet, err := noisePower(v, env, "")
		if err != nil {
			return nil, err
		}
		impulse, err := noisePower(v, env, "impulse_")
		return &impulsive{
			gauss: env.Random("noise"), hits: env.Random("hits"),
			quiet: quiet, impulse: impulse, probability: v.Float("probability"),
		}, err
	},
}

type impulsive struct {
	gauss, hits                 *dsp.Random
	quiet, impulse, probability float64
	noise                       [1024]complex64
	draws                       [4 * 1024]byte
}

func (s *impulsive) Process(x []complex64, at int64) {
	sigma := [2]float32{float32(math.Sqrt(s.quiet)), float32(math.Sqrt(s.impulse))}
	threshold := uint64(math.Round(s.probability * (1 << 32)))
	for len(x) > 0 {
		noise := s.noise[:min(len(x), len(s.noise))]
		clear(noise)
		s.gauss.AddGaussian(noise, at, 1)
		s.hits.Bytes(s.draws[:4*len(noise)], 4*at)
		for i, n := range noise {
			a := sigma[(uint64(binary.LittleEndian.Uint32(s.draws[4*i:]))-threshold)>>63]
			x[i] += complex(a*real(n), a*imag(n))
		}
		x, at = x[len(noise):], at+int64(len(noise))
	}
}

func (s *impulsive) Effect() Effect {
	return Effect{Gain: 1, Noise: s.quiet + s.probability*(s.impulse-s.quiet)}
}
