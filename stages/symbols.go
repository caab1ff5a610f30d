package stages

import (
	"slices"

	"github.com/iqloop/iqloop/codecs/modulation"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var symbolsDef = Def[Source]{
	Name: "symbols",
	Help: "Random symbols of unit power. If they reach the sink at the same rate, snr_db is their effective SNR, " +
		"after one phase correction in 256.",
	Params: []param.Param{
		{
			Name: "modulation", Kind: param.Text, Default: "gaussian",
			Choices: append([]string{"gaussian"}, modulation.Names()...),
			Help:    "The constellation",
		},
		{
			Name: "antennas", Kind: param.Integer, Default: "1", Min: 1, Max: MaxAntennas,
			Help: "Independent streams, such as the two polarisations of a fiber",
		},
	},
	New: func(v param.Values, env Env) (Source, error) {
		var points []complex64
		if v.Text("modulation") != "gaussian" {
			constellation, err := modulation.New(v.Text("modulation"))
			if err != nil {
				return Source{}, v.Fail("modulation", err)
			}
			points = constellation.Points()
		}
		open := func(Session) (Reader, error) {
			s := &symbols{points: points}
			for antenna := range v.Int("antennas") {
				own := env
				own.Antenna = antenna
				s.randoms = append(s.randoms, own.Random("symbols"))
			}
			return s, nil
		}
		return Source{Open: open, Generated: true, Symbols: true, Antennas: v.Int("antennas")}, nil
	},
}

// symbols picks each point of a constellation with one random byte.
type symbols struct {
	endless
	randoms []*dsp.Random // of each antenna
	points  []complex64   // nil for Gaussian symbols
	bytes   []byte
}

func (s *symbols) Read(x []complex64, at int64) (int, error) {
	s.draw(x, at, s.randoms[0])
	return len(x), nil
}

func (s *symbols) ReadAll(x [][]complex64, at int64) (int, error) {
	for antenna, samples := range x {
		s.draw(samples, at, s.randoms[antenna])
	}
	return len(x[0]), nil
}

func (s *symbols) draw(x []complex64, at int64, random *dsp.Random) {
	if s.points == nil {
		clear(x)
		random.AddGaussian(x, at, 1)
		return
	}
	s.bytes = slices.Grow(s.bytes[:0], len(x))[:len(x)]
	random.Bytes(s.bytes, at)
	for i, b := range s.bytes {
		x[i] = s.points[int(b)%len(s.points)]
	}
}
