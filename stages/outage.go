package stages

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/stages/param"
)

var outageDef = Def[Stage]{
	Name: "outage",
	Help: "Blocks the signal for a while, once or in every period. The samples still flow, so none count as lost.",
	Params: []param.Param{
		{Name: "duration", Kind: param.Seconds, Help: "Length of an outage", Required: true, Max: 1e6, Live: true},
		{Name: "start", Kind: param.Seconds, Help: "When the first begins", Default: "0", Max: 1e6, Live: true},
		{Name: "period", Kind: param.Seconds, Help: "From the start of one to the next; a single outage if absent", Min: 1e-12, Max: 1e6, Live: true},
		{Name: "probability", Help: "Chance that each one happens", Default: "1", Max: 1, Live: true},
		{Name: "depth_db", Help: "Loss in an outage; total if absent", Unit: "dB", Max: 200, Live: true},
	},
	New: func(v param.Values, env Env) (Stage, error) {
		s := &outage{
			random: env.Random("chance"), probability: v.Float("probability"),
			start: v.Float("start") * env.Rate(), duration: v.Float("duration") * env.Rate(), period: 1e30,
		}
		if v.Has("depth_db") {
			s.gain = float32(1 / math.Sqrt(fromDB(v.Float("depth_db"))))
		}
		if v.Has("period") {
			s.period = v.Float("period") * env.Rate()
		}
		if s.period < max(s.duration, 1) {
			return nil, v.Fail("period", errors.New("is shorter than the duration, or than a sample"))
		}
		return s, nil
	},
}

// outage keeps its times in samples. Each edge is rounded by itself, so that a
// period between two samples does not drift.
type outage struct {
	random                               *dsp.Random
	start, duration, period, probability float64
	gain                                 float32
	draw                                 [8]byte
}

func (s *outage) Process(x []complex64, at int64) {
	first, length := float64(at), float64(len(x))
	for n := max(0, math.Floor((first-s.start)/s.period)); s.start+n*s.period < first+length; n++ {
		from := min(max(math.Round(s.start+n*s.period)-first, 0), length)
		to := min(max(math.Round(s.start+n*s.period+s.duration)-first, 0), length)
		if s.random.Bytes(s.draw[:], 8*int64(n)); float64(binary.LittleEndian.Uint64(s.draw[:])>>11) < s.probability*(1<<53) {
			part := dsp.Components(x[int(from):int(to)])
			dsp.Scale(part, part, s.gain)
		}
	}
}

func (s *outage) Effect() Effect { return Effect{Gain: 1} }
