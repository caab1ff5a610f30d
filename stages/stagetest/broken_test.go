package stagetest_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/stages/stagetest"
)

// shortPatience is for cases whose samples never come.
const shortPatience = 100 * time.Millisecond

// garbage keeps an allocation from being optimised away.
var garbage []byte

func allocate() { garbage = make([]byte, 64+len(garbage)%2) }

func wantBroken(t *testing.T, err, rule error) {
	t.Helper()
	if !errors.Is(err, rule) {
		t.Errorf("got %v, want a breach of: %v", err, rule)
	}
}

// altered returns a built-in type whose every object is passed through alter.
func altered[T any](defs []stages.Def[T], name string, alter func(T) T) stages.Def[T] {
	def := defs[slices.IndexFunc(defs, func(def stages.Def[T]) bool { return def.Name == name })]
	build := def.New
	def.New = func(v param.Values, env stages.Env) (T, error) {
		built, err := build(v, env)
		if err != nil {
			return built, err
		}
		return alter(built), nil
	}
	return def
}

// funcStage is a function of the samples, with a claim about what it does.
type funcStage struct {
	process func(x []complex64, at int64)
	effect  stages.Effect
}

func (s funcStage) Process(x []complex64, at int64) { s.process(x, at) }
func (s funcStage) Effect() stages.Effect           { return s.effect }

// stageOf declares a stage with one live parameter.
func stageOf(build func(level float64) stages.Stage) stages.Def[stages.Stage] {
	return stages.Def[stages.Stage]{
		Name:   "broken",
		Params: []param.Param{{Name: "level", Default: "1", Max: 10, Live: true}},
		New:    func(v param.Values, _ stages.Env) (stages.Stage, error) { return build(v.Float("level")), nil },
	}
}

func stateless(process func(x []complex64, at int64)) stages.Def[stages.Stage] {
	return stageOf(func(float64) stages.Stage { return funcStage{process: process, effect: stages.Effect{Gain: 1}} })
}

// claiming returns a built-in stage that claims another effect than it has.
func claiming(name string, effect stages.Effect) stages.Def[stages.Stage] {
	return altered(stages.Stages(), name, func(s stages.Stage) stages.Stage {
		return funcStage{process: s.Process, effect: effect}
	})
}

func scale(x []complex64, factor float64) {
	dsp.Scale(dsp.Components(x), dsp.Components(x), float32(factor))
}

func divider(level float64) stages.Stage {
	return funcStage{process: func(x []complex64, _ int64) { scale(x, 1/level) }}
}

// hoarder never tells its Resizer of the end.
type hoarder struct{ stages.Resizer }

func (h hoarder) Output(bool) ([]complex64, int64) { return h.Resizer.Output(false) }

// deaf ignores a live change.
type deaf struct{ stages.Stage }

func (deaf) Tune(param.Values, int64) error { return nil }

// amnesiac spoils its state on a live change.
type amnesiac struct{ stages.Tunable }

func (a amnesiac) Tune(v param.Values, at int64) error {
	a.Process(make([]complex64, at), 0)
	return a.Tunable.Tune(v, 0)
}

// The faults of an Attached stage.
type (
	mute      struct{ stages.Attached } // it does nothing with the samples
	restarter struct{ stages.Attached } // it starts afresh when told to resume
	optimist  struct{ stages.Attached } // it finishes the output of a failed run
	locked    struct{ stages.Attached } // it cannot be opened
)

func (mute) Process([]complex64, int64) {}
func (o optimist) Close(bool) error     { return o.Attached.Close(false) }
func (locked) Open(stages.Session) error {
	return errors.New("locked")
}

func (r restarter) Open(session stages.Session) error {
	session.Resume = false
	return r.Attached.Open(session)
}

func attached(name string, fault func(stages.Attached) stages.Stage) stages.Def[stages.Stage] {
	return altered(stages.Stages(), name, func(s stages.Stage) stages.Stage { return fault(s.(stages.Attached)) })
}

func muted(name string) stages.Def[stages.Stage] {
	return attached(name, func(a stages.Attached) stages.Stage { return mute{Attached: a} })
}

// receiver is all that the receive stage is.
type receiver interface {
	stages.Attached
	stages.Resizer
	stages.Described
}

// garbler spoils what it receives.
type garbler struct{ receiver }

func (g garbler) Output(end bool) ([]complex64, int64) {
	y, at := g.receiver.Output(end)
	scale(y, -1)
	return y, at
}

func TestBrokenStagesAreCaught(t *testing.T) {
	all := stages.Stages()
	toFile := stagetest.Case{Params: "{path: $DIR/out.cf32}", Collect: outFile}
	for name, tc := range map[string]struct {
		def  stages.Def[stages.Stage]
		c    stagetest.Case
		rule error
	}{
		"no New": {def: stages.Def[stages.Stage]{Name: "broken"}, rule: stagetest.ErrDeclaration},
		"panic":  {def: stateless(func([]complex64, int64) { panic("oh") }), rule: stagetest.ErrRun},
		"accepts anything": {
			def:  stateless(func([]complex64, int64) {}),
			c:    stagetest.Case{Refused: []string{"{level: 3}"}},
			rule: stagetest.ErrRefusal,
		},
		"divides by its Min": {def: stageOf(divider), rule: stagetest.ErrBounds},
		"depends on the frame": {
			def:  stateless(func(x []complex64, _ int64) { scale(x, float64(len(x))) }),
			rule: stagetest.ErrCut,
		},
		"needs a sample": {def: stateless(func(x []complex64, _ int64) { x[0] += 0 }), rule: stagetest.ErrCut},
		"allocates":      {def: stateless(func([]complex64, int64) { allocate() }), rule: stagetest.ErrAllocation},
		"keeps a short tail": {
			def:  altered(all, "sfo", func(s stages.Stage) stages.Stage { return hoarder{s.(stages.Resizer)} }),
			c:    stagetest.Case{Params: "{ppm: -900}"},
			rule: stagetest.ErrTail,
		},
		"fails at a gap": {
			def: stageOf(func(float64) stages.Stage {
				var next int64
				return funcStage{process: func(x []complex64, at int64) {
					if at > next {
						scale(x, math.NaN())
					}
					next = at + int64(len(x))
				}}
			}),
			rule: stagetest.ErrGap,
		},
		"longer memory": {
			def:  claiming("fir", stages.Effect{Gain: 1, Memory: 1}),
			c:    stagetest.Case{Params: "{taps: [1, 1, 1]}"},
			rule: stagetest.ErrMemory,
		},
		"another gain": {
			def:  claiming("gain", stages.Effect{Gain: 1, Exact: true}),
			c:    stagetest.Case{Params: "{db: 0.1}"},
			rule: stagetest.ErrEffect,
		},
		"I and Q passed off as apart": {
			def:  claiming("amplifier", stages.Effect{Gain: 1, Scope: stages.OwnComponent}),
			c:    stagetest.Case{Params: "{backoff_db: 3}"},
			rule: stagetest.ErrEffect,
		},
		"another delay": {
			def:  claiming("delay", stages.Effect{Gain: 1, Delay: 4, Memory: 5}),
			c:    stagetest.Case{Params: "{samples: 5}"},
			rule: stagetest.ErrEffect,
		},
		"more Gaussian noise": {
			def:  claiming("awgn", stages.Effect{Gain: 1, Noise: 0.1, Exact: true}),
			c:    stagetest.Case{Params: "{snr_db: 9}"},
			rule: stagetest.ErrEffect,
		},
		"a tone passed off as white": {
			def:  claiming("interferer", stages.Effect{Gain: 1, Noise: 1, Exact: true}),
			c:    stagetest.Case{Params: "{db: 0}"},
			rule: stagetest.ErrEffect,
		},
		"undeclared noise": {
			def:  claiming("dc-offset", stages.Effect{Gain: 1}),
			c:    stagetest.Case{Params: "{i: 0.1}"},
			rule: stagetest.ErrEffect,
		},
		"ignores Tune": {
			def:  altered(all, "gain", func(s stages.Stage) stages.Stage { return deaf{Stage: s} }),
			c:    stagetest.Case{Params: "{db: 3}"},
			rule: stagetest.ErrLive,
		},
		"loses its state in Tune": {
			def:  altered(all, "agc", func(s stages.Stage) stages.Stage { return amnesiac{s.(stages.Tunable)} }),
			rule: stagetest.ErrLive,
		},
		"record writes nothing": {
			def: muted("record"), c: stagetest.Case{Params: toFile.Params}, rule: stagetest.ErrDelivery,
		},
		"send sends nothing": {
			def:  muted("send"),
			c:    stagetest.Case{Params: "{to: " + socket + "}", Collect: socket, Patience: shortPatience},
			rule: stagetest.ErrDelivery,
		},
		"interferer ignores its file": {
			def:  muted("interferer"),
			c:    stagetest.Case{Params: "{db: 0, path: $DIR/in.cf32}", Feed: inFile},
			rule: stagetest.ErrDelivery,
		},
		"receive garbles": {
			def:  attached("receive", func(a stages.Attached) stages.Stage { return garbler{a.(receiver)} }),
			c:    stagetest.Case{Params: "{from: " + socket + "}", Feed: socket},
			rule: stagetest.ErrDelivery,
		},
		"cannot be opened": {
			def:  attached("record", func(a stages.Attached) stages.Stage { return locked{Attached: a} }),
			c:    toFile,
			rule: stagetest.ErrRun,
		},
		"ignores Resume": {
			def:  attached("record", func(a stages.Attached) stages.Stage { return restarter{Attached: a} }),
			c:    stagetest.Case{Params: "{path: $DIR/out.cf32, overwrite: true}"},
			rule: stagetest.ErrResume,
		},
		"finishes a failed run": {
			def:  attached("record", func(a stages.Attached) stages.Stage { return optimist{Attached: a} }),
			c:    toFile,
			rule: stagetest.ErrFiles,
		},
	} {
		t.Run(name, func(t *testing.T) { wantBroken(t, stagetest.TestStage(tc.def, tc.c), tc.rule) })
	}
}

func TestAStageThatOnlyProcessesPasses(t *testing.T) {
	type bare struct{ stages.Stage }
	def := altered(stages.Stages(), "agc", func(s stages.Stage) stages.Stage { return bare{Stage: s} })
	check.OK(t, stagetest.TestStage(def, stagetest.Case{}))
}
