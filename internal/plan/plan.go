// Package plan turns a config into plain data.
//
// Load or Parse reads a Config, and Config.Check binds every key to its
// declaration, follows the rate and the noise along the chains, designs the code
// and lays its blocks out in the stream. The result is a Plan, which nothing
// changes afterwards: whatever runs a link builds its own stages from it.
package plan

import (
	"slices"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/code"
	"github.com/iqloop/iqloop/stages/param"
)

// Plan is a checked config with its code designed. Goroutines may share it.
type Plan struct {
	Text string // the config, as one line of YAML
	Settings
	Stop Stop

	Source   Source
	Chains   chain.Set
	Sink     Sink
	Scenario []chain.Change

	// Code is nil for a link of plain samples. Design is then zero.
	Code       *chain.Part[code.Code]
	Design     code.Design
	Conditions code.Conditions
	// Level is what the forward chains do to the signal, before any live change.
	Level chain.Level
	// Signal is set, in place of Code, for a code that carries a real signal. Its
	// two ends are the first and the last stage of the chains.
	Signal *Signal
	// Modem holds the config's modem section, and is nil without a modem.
	Modem  *param.Values
	Layout Layout
	// Importance holds the config's importance section, and is nil without importance sampling.
	Importance *param.Values

	// Scene is nil for a link. A scene has no Source or Sink, and only the Scene of its Chains.
	Scene *Scene

	// Warnings names the settings that are legal but suspect.
	Warnings []string

	feedbackRoles []roles.Role // who runs each stage of the feedback chain
}

// Settings are the single values at the top of a config.
type Settings struct {
	Name string // keeps this link apart from others on a broker
	Seed uint64

	// Rate is the sample rate at TX. It is only a stand-in unless RateKnown: a
	// recording may not state its rate, and many links need none.
	Rate      float64
	RateKnown bool
	Frequency float64 // zero if unknown

	Wire     dsp.Format
	Realtime bool
	// Paced means real time by the wall clock, and not by a source that brings its own pace.
	Paced    bool
	MaxQueue time.Duration

	// Values holds the same as the user wrote them, for errors that name their place.
	Values param.Values
}

// KnownRate returns the sample rate at TX, or zero if it is unknown.
func (s *Settings) KnownRate() float64 {
	if !s.RateKnown {
		return 0
	}
	return s.Rate
}

// Stop holds the rules that end a run. One that is absent is zero.
type Stop struct {
	Samples, Blocks, Errors int64
	Duration                float64 // seconds of signal
	Values                  param.Values
}

// Given tells whether there is any rule.
func (s Stop) Given() bool { return len(s.Values.ByName) > 0 }

// Signal is a code that carries a real signal.
type Signal struct {
	chain.Part[code.Code]
	Delay int // samples of the signal that it must wait for
}

// Source is where TX gets its samples. The fields are those of stages.Source.
type Source struct {
	chain.Part[stages.Source]
	File                             string
	Generated, Symbols, Live, Finite bool
	Real, Clocked                    bool
	Addresses                        []string
	Antennas                         int // at least 1
	// External means that another program takes the place of TX.
	External bool
}

// Open builds the source and opens it.
func (s Source) Open(session stages.Session, warn func(string)) (stages.Reader, error) {
	built, err := s.New(warn)
	if err != nil {
		return nil, err
	}
	reader, err := built.Open(session)
	return reader, failToOpen(s.Values, err)
}

// Sink is where RX puts its samples, or a code its messages.
type Sink struct {
	chain.Part[stages.Sink]
	Files     []stages.Output
	Discards  bool // it cannot be opened
	Addresses []string
}

// Open builds the sink and opens it.
func (s Sink) Open(session stages.Session, warn func(string)) (stages.Writer, error) {
	built, err := s.New(warn)
	if err != nil {
		return nil, err
	}
	writer, err := built.Open(session)
	return writer, failToOpen(s.Values, err)
}

// failToOpen gives an error, unless it is nil, the key that says what was to be opened.
func failToOpen(v param.Values, err error) error {
	if err == nil {
		return nil
	}
	for _, key := range []string{"path", "address", "device"} {
		if v.Has(key) {
			return v.Fail(key, err)
		}
	}
	return v.Fail("", err)
}

// Device tells whether the sink is something other than a file, such as a radio.
func (s Sink) Device() bool { return !s.Discards && len(s.Files) == 0 }

// Roles returns the roles that iqloop plays in this link.
func (p *Plan) Roles() []roles.Role {
	if p.Scene != nil {
		return p.Scene.roles()
	}
	if p.Source.External {
		return []roles.Role{roles.Channel, roles.RX}
	}
	return roles.All()
}

// Endless tells whether only an interruption would end a run.
func (p *Plan) Endless() bool {
	return !p.Stop.Given() && slices.ContainsFunc(p.sources(), func(s Source) bool { return !s.Finite })
}

// HasDevice tells whether a radio or another program's socket is part of the link.
func (p *Plan) HasDevice() bool {
	return slices.ContainsFunc(p.sources(), func(s Source) bool { return s.Live }) ||
		slices.ContainsFunc(p.sinks(), Sink.Device) ||
		slices.ContainsFunc(p.Chains.Stages(), chain.Stage.Device)
}

// Heavy tells whether a role may compute or wait for long, and so needs other
// threads to tend its socket meanwhile.
func (p *Plan) Heavy() bool {
	slow := slices.ContainsFunc(p.Chains.Stages(), func(s chain.Stage) bool { return s.Slow })
	return slow || p.Design.SlowDecoder || p.HasDevice()
}

// Scored tells whether RX measures what reaches the sink against its own copy of the source.
func (p *Plan) Scored() bool {
	return p.Signal != nil || p.Source.Symbols && sameRate(p.Chains.RX.Ratio, 1)
}

// Session returns what a source, a sink or a stage is told of the link when it is
// opened. Its rate is that at TX.
func (p *Plan) Session(journal *report.Journal) stages.Session {
	return stages.Session{
		Rate:      p.KnownRate(),
		Frequency: p.Frequency,
		Config:    p.Text,
		Count:     journal.Count,
		Note:      journal.Note,
		Radios:    journal.Radios(),

		FrequencyStated: p.Values.Has("frequency"),
	}
}

// ReportBasis returns what a report needs to know of the config.
func (p *Plan) ReportBasis() report.Basis {
	basis := report.Basis{
		Seed:       p.Seed,
		StopErrors: p.Stop.Errors,
		BlockBits:  p.Layout.BlockBits,
		Loop:       p.Design.Loop != nil,
		Active:     p.Design.ActiveFeedback,
		Theory:     p.Design.Theory,
		Reference:  p.ReferencePower(nil),
	}
	if payload := p.Extent(0).Payload; payload != Forever {
		basis.Total = payload + p.Layout.Delay
	}
	if p.Signal != nil {
		basis.SignalDelay = p.Signal.Delay
	}
	return basis
}
