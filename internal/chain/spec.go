// Package chain runs a list of stages in order, and changes their live
// parameters at the samples that a timeline names.
//
// A Spec is a chain as the config states it: plain data that any number of
// goroutines may read. A Chain is one running copy of it.
package chain

import (
	"slices"

	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// The names of a link's chains, as a config spells them.
const (
	TX       = "tx"
	Channel  = "channel"
	RX       = "rx"
	Feedback = "feedback"
)

// Names returns the names in the order in which a signal passes the chains.
func Names() []string { return []string{TX, Channel, RX, Feedback} }

// Part is a stage, code, source or sink whose values have been checked.
type Part[T any] struct {
	Def    stages.Def[T]
	Values param.Values
	Env    stages.Env
}

// New builds a fresh copy, which gives its warnings to warn.
func (p Part[T]) New(warn func(string)) (T, error) {
	p.Env.Warn = warn
	return p.Def.New(p.Values, p.Env)
}

// Param returns the declaration of a parameter, or the zero Param.
func (p Part[T]) Param(name string) param.Param {
	for _, declared := range p.Def.Params {
		if declared.Name == name {
			return declared
		}
	}
	return param.Param{}
}

// Stage is a stage at its place in a chain.
type Stage struct {
	Part[stages.Stage]
	Traits
	// Ratio is the rate at the stage's input over that at TX.
	Ratio float64
	// Follows tells that the stage asks for its Env.Level.
	Follows bool
	// Wraps marks the two ends of a code for real signals, which lie round the signal's way.
	Wraps bool
	// Placeable tells that its key role says who runs it, and Radio is the one that it holds, or nil. Mount sets both.
	Placeable bool
	Radio     *stages.Radio

	// Connect sets the rest. Before holds the stages that the signal has passed, and Lag
	// their delay in TX's samples. PerInput is the stage's samples for each that enters its chain.
	Before        []Stage
	Lag, PerInput float64
}

// Path returns the stage's place in the config, such as channel.awgn.
func (s Stage) Path() string { return s.Env.Path }

// Traits is what a stage says of itself through the interfaces of package stages.
type Traits struct {
	Effect stages.Effect

	Resizes bool
	Stretch float64 // its output rate over its input rate
	Held    int     // the most outputs that it holds back
	Slow    bool    // one of its blocks takes milliseconds

	Drift float64 // its true ratio of the rates over Stretch

	Antennas int  // that come out
	Mixes    bool // it gets all the antennas in one call
	// Rayleigh, unless zero, is the number of independent flat Rayleigh gains that it gives a symbol.
	Rayleigh int
	// Equalizable tells that it fades in a way that an equalizer can undo.
	Equalizable bool
	// Referenced tells that its noise is stated against the signal's own power.
	Referenced bool
	// Inflatable tells that importance sampling can raise its noise.
	Inflatable bool
	// meaning, unless nil, returns the number that a parameter's value stands for beside the stage's other values.
	meaning func(name string, value float64, others param.Values) float64

	Attached bool
	Reads    string // a file, or empty
	Writes   []stages.Output
}

// These are the interfaces by which built-in stages give the rest of their traits.
type (
	drifting   interface{ Drift() float64 }
	rayleigh   interface{ Rayleigh() int }
	referenced interface{ Referenced() bool }
	standing   interface {
		Meaning(name string, value float64, others param.Values) float64
	}
)

// TraitsOf asks a stage for its traits, at a place with so many antennas.
func TraitsOf(stage stages.Stage, antennas int) Traits {
	t := Traits{Effect: stages.EffectOf(stage), Stretch: 1, Drift: 1, Antennas: max(1, antennas)}
	if mixer, ok := stage.(stages.Mixer); ok {
		t.Antennas = mixer.Antennas()
		t.Mixes = antennas > 1 || t.Antennas > 1
	}
	if own, ok := stage.(drifting); ok {
		t.Drift = own.Drift()
	}
	if own, ok := stage.(rayleigh); ok {
		t.Rayleigh = own.Rayleigh()
	}
	t.Equalizable = t.Effect.Fades && stages.Equalizable(stage)
	if own, ok := stage.(standing); ok {
		t.meaning = own.Meaning
	}
	if own, ok := stage.(referenced); ok {
		t.Referenced = own.Referenced()
	}
	_, t.Inflatable = stage.(stages.Inflatable)
	if resizer, ok := stage.(stages.Resizer); ok {
		t.Resizes = true
		t.Stretch = resizer.Ratio()
	}
	if loaded, ok := stage.(stages.Loaded); ok {
		t.Held, t.Slow = loaded.Load()
	}
	if attached, ok := stage.(stages.Attached); ok {
		t.Attached = true
		t.Reads, t.Writes = attached.Files()
	}
	return t
}

// Device tells whether the stage is attached to something other than a file,
// such as a radio or a socket.
func (t Traits) Device() bool { return t.Attached && t.Reads == "" && len(t.Writes) == 0 }

// Spec is one of a config's chains.
type Spec struct {
	Name   string
	Stages []Stage
	// Ratio is the rate after the chain over that at TX.
	Ratio float64
	// Antennas is how many come out of it; zero stands for one.
	Antennas int
	// Real tells that a real signal comes out of it.
	Real bool
	// Way holds all the stages that the signal has passed by the chain's end. Connect sets it.
	Way []Stage
}

// Connect tells the stages of chains that a signal passes in turn what comes before them.
func Connect(specs ...*Spec) {
	var way []Stage
	lag := 0.0
	for _, spec := range specs {
		perInput := 1.0
		for i := range spec.Stages {
			stage := &spec.Stages[i]
			stage.Before = slices.Clip(way)
			stage.Lag = lag
			stage.PerInput = perInput
			perInput *= stage.Stretch * stage.Drift
			if !stage.Wraps {
				lag += float64(stage.Effect.Delay) / stage.Ratio
				way = append(way, *stage)
			}
		}
		spec.Way = slices.Clip(way)
	}
}

// Set is the four chains of a link, or those of a scene.
type Set struct {
	TX, Channel, RX, Feedback Spec
	// Source and Sink are as DialSpec returns them. They are not among All.
	Source, Sink Spec
	// Scene holds the chains of a scene's nodes and paths. The four above are then empty.
	Scene []*Spec
}

// All returns the chains in the order of Names, or those of the scene.
func (s *Set) All() []*Spec {
	if s.Scene != nil {
		return s.Scene
	}
	return []*Spec{&s.TX, &s.Channel, &s.RX, &s.Feedback}
}

// Forward returns the chains between the source and the sink.
func (s *Set) Forward() []*Spec { return []*Spec{&s.TX, &s.Channel, &s.RX} }

// Stages returns the stages of all the chains, in order.
func (s *Set) Stages() []Stage {
	var all []Stage
	for _, spec := range s.All() {
		all = append(all, spec.Stages...)
	}
	return all
}
