package stages

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

var polarizationEqualizerDef = Def[Stage]{
	Name: "polarization-equalizer",
	Help: "Takes the place of matched-filter for two polarisations, and parts them again with an adaptive 2x2 " +
		"filter that it fits to pilots.",
	Params: slices.Concat(pulseParams("2"), []param.Param{
		{
			Name: "taps", Kind: param.Integer, Default: "7", Min: 1, Max: 31,
			Help: "Odd length of each of the four filters, in samples",
		},
		{
			Name: "pilot_spacing", Kind: param.Integer, Default: "32", Min: 1, Max: 64,
			Help: fmt.Sprintf("It knows the first %d symbols, and then one in so many", fiber.Preamble),
		},
		{
			Name: "memory", Kind: param.Integer, Default: "32768", Min: 1024, Max: 1e9,
			Help: "The symbols over which a pilot's weight falls to 1/e",
		},
		{
			Name: "sent", Kind: param.Path,
			Help: "A recording of the symbols in two channels, for the pilots; the source symbols if absent",
		},
	}),
	New:         newPolarizationEqualizer,
	Replaceable: true,
}

// polarizationEqualizer wraps fiber.Equalizer. Its pilots are those of RX's own
// copy of the source.
type polarizationEqualizer struct {
	*dualWindowed
	design fiber.Equalizer
	env    Env
	warned bool

	sent    ArrayReader
	symbols fiber.Field // where sent is to put them
	err     error       // from sent
}

func newPolarizationEqualizer(v param.Values, env Env) (Stage, error) {
	if err := needTwoAntennas(env); err != nil {
		return nil, v.Fail("", err)
	}
	if v.Int("taps")%2 == 0 {
		return nil, v.Fail("taps", errors.New("must be odd"))
	}

	every := v.Int("oversampling")
	s := &polarizationEqualizer{env: env}
	s.design = fiber.Equalizer{
		Matched: pulseTaps(v, 1/float64(every)),
		Every:   every,
		Taps:    v.Int("taps"),
		Spacing: v.Int("pilot_spacing"),
		Memory:  v.Float("memory"),
		Delay:   int(upstreamDelay(env)),
		Sent:    s.readSent,
		Lost:    s.warnOfLoss,
	}
	s.dualWindowed = newDualWindowed(s.design.Stream())
	s.effect.Band = 1 / float64(every)
	s.effect.Delay = int64(s.design.Wait())
	s.effect.Equalizes = true

	if v.Has("sent") {
		s.effect.Unknown = true // the gain is that of the recording
		return &recordedPilots{polarizationEqualizer: s, values: v}, nil
	}
	if err := s.openSource(); err != nil {
		return nil, v.Fail("", err)
	}
	return s, s.Tune(v, 0)
}

// openSource takes the pilots from the link's source.
func (s *polarizationEqualizer) openSource() error {
	source := s.env.Source
	if !source.Symbols || source.Antennas != 2 {
		return errors.New("needs pilots: the source symbols with antennas: 2, or a recording of the symbols in sent")
	}
	if here := s.env.Oversampling; here != 0 && math.Abs(here/float64(s.design.Every)-1) > rateTolerance {
		return fmt.Errorf("its oversampling is %d, but a symbol has %.6g samples here", s.design.Every, here)
	}

	reader, err := source.Open(Session{})
	if err != nil {
		return err
	}
	array, ok := reader.(ArrayReader)
	if !ok {
		return errOneAntenna
	}
	s.sent = array
	return nil
}

// Tune states the gain that brings the symbols back to unit power, whatever earlier stages have done to them.
func (s *polarizationEqualizer) Tune(param.Values, int64) error {
	if s.env.Level == nil || s.effect.Unknown {
		return nil
	}
	if before := s.env.Level().Gain; before > 0 {
		s.effect.Gain = 1 / before
	}
	return nil
}

func (s *polarizationEqualizer) readSent(dst fiber.Field, at int64) {
	if s.err == nil {
		s.symbols = dst
		_, s.err = s.sent.ReadAll(s.symbols[:], at)
	}
}

func (s *polarizationEqualizer) warnOfLoss() {
	if !s.warned && s.env.Warn != nil {
		s.env.Warn(s.env.Path + " does not find its pilots; dispersion, a frequency offset and any delay " +
			"that no stage states must be undone before it")
	}
	s.warned = true
}

// Filter lets an earlier stage be trained through this one.
func (s *polarizationEqualizer) Filter() (taps []complex64, every int) {
	return s.design.Matched, s.design.Every
}

// recordedPilots is a polarizationEqualizer that is Attached to a file of the symbols.
type recordedPilots struct {
	*polarizationEqualizer
	values param.Values
}

func (s *recordedPilots) Files() (read string, written []Output) { return s.values.Text("sent"), nil }

func (s *recordedPilots) Open(Session) error {
	path := s.values.Text("sent")
	reader, err := recording.Open(path, recording.Options{Warn: s.env.Warn})
	if err != nil {
		return s.values.Fail("sent", err)
	}
	s.sent = reader
	if reader.Channels != 2 {
		return s.values.Fail("sent", fmt.Errorf("needs two channels, and %s has %d", path, reader.Channels))
	}
	return nil
}

func (s *recordedPilots) Status() (clipped int, err error) { return 0, s.err }

func (s *recordedPilots) Close(bool) error {
	if s.sent == nil {
		return nil
	}
	return s.sent.Close()
}
