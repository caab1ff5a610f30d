package stages

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

var interfererDef = Def[Stage]{
	Name: "interferer",
	Help: "Adds a tone, or a recording that repeats, shifted in frequency.",
	Params: slices.Concat([]param.Param{
		{Name: "db", Help: "Power of the tone relative to 1, or gain on the recording", Unit: "dB", Required: true, Min: -200, Max: 150, Live: true},
		{Name: "hz", Help: "Frequency of the tone, or shift of the recording", Unit: "Hz", Default: "0", Min: -1e12, Max: 1e12, Live: true},
		{Name: "path", Kind: param.Path, Help: "The recording, at the link's rate; a tone if absent"},
	}, readParams),
	New: func(v param.Values, env Env) (Stage, error) {
		s := &interferer{values: v, oscillator: oscillator{env: env}}
		if !v.Has("path") {
			return s, s.Tune(v, 0)
		}
		return &recordedInterferer{s}, s.Tune(v, 0)
	},
}

type interferer struct {
	oscillator
	values    param.Values
	amplitude float64
	reader    *recording.Reader
	err       error
	part      [1024]complex64
}

func (s *interferer) Tune(v param.Values, at int64) error {
	s.amplitude = math.Sqrt(fromDB(v.Float("db")))
	return s.oscillator.Tune(v, at)
}

func (s *interferer) Process(x []complex64, at int64) {
	for len(x) > 0 && s.err == nil {
		part := s.part[:min(len(x), len(s.part))]
		if s.reader == nil {
			fill(part, 1)
		} else {
			_, s.err = s.reader.Read(part, at)
		}
		s.rotate(part, part, at)
		dsp.AddScaled(dsp.Components(x[:len(part)]), dsp.Components(part), float32(s.amplitude))
		x, at = x[len(part):], at+int64(len(part))
	}
}

func (s *interferer) Effect() Effect { return Effect{Gain: 1, Noise: s.amplitude * s.amplitude} }

type recordedInterferer struct{ *interferer }

// Effect gives no noise, since only the host with the file could measure it.
func (s *recordedInterferer) Effect() Effect { return Effect{Gain: 1} }

func (s *recordedInterferer) Files() (read string, written []Output) {
	return s.values.Text("path"), nil
}

func (s *recordedInterferer) Open(session Session) (err error) {
	options := readOptions(s.values, s.env)
	options.Repeat = true
	if s.reader, err = recording.Open(s.values.Text("path"), options); err != nil {
		return s.values.Fail("path", err)
	}
	if own := s.reader.Rate; own != 0 && session.Rate != 0 && math.Abs(own/session.Rate-1) > 1e-6 {
		rate := param.Format(session.Rate)
		return s.values.Fail("path", fmt.Errorf("is at %s S/s, and the link at %s; convert it with `iqloop apply IN OUT --stage resample:rate=%s`",
			param.Format(own), rate, rate))
	}
	return nil
}

func (s *recordedInterferer) Status() (clipped int, err error) { return 0, s.err }

func (s *recordedInterferer) Close(bool) error {
	if s.reader == nil {
		return nil
	}
	return s.reader.Close()
}
