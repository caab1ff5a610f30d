package stagetest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/registry"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// subject is a type under test, with what is the same for all four kinds.
type subject[T any] struct {
	Case
	def  stages.Def[T]
	kind string
	fed  []complex64 // what the case's Feed is given
}

func newSubject[T any](kind string, def stages.Def[T], c Case) subject[T] {
	return subject[T]{Case: c.withDefaults(), def: def, kind: kind, fed: fedSignal()}
}

// with returns the subject with one parameter changed, as --set would.
func (s subject[T]) with(name, value string) (subject[T], error) {
	node, err := config.ParseValue("Params", s.Params)
	if err != nil {
		return s, err
	}
	if err := node.Put("Params", name, value); err != nil {
		return s, err
	}
	if _, err := node.Bind(s.def.Name, s.def.Params); err != nil { // this also drops the alternatives to name
		return s, err
	}
	s.Params = node.String()
	return s, nil
}

func (s subject[T]) env() stages.Env {
	env := s.peerEnv(s.kind)
	if s.kind == "stage" {
		env.Path = s.Chain + "." + s.def.Name
		env.Chain = s.Chain
		env.BitsPerSample = s.BitsPerSample
		env.Slots = stages.Slots{Schedule: feedback.Schedule{Groups: 2, Rounds: 3}, Size: 100}
		env.Oversampling = cmp.Or(s.Oversampling, 1)
		env.Antennas = s.Antennas
		env.Level = func() stages.Effect { return stages.Effect{Gain: 1, Exact: true} }
		env.Earlier = func(string) (param.Values, float64) { return param.Values{}, 1 }
	}
	return env
}

// peerEnv returns the Env of an object outside any chain.
func (c Case) peerEnv(path string) stages.Env {
	return stages.Env{
		Seed:     1,
		Path:     path,
		Rate:     func() float64 { return c.Rate },
		ReadFile: readFile,
		Warn:     func(string) {},
	}
}

func readFile(path string, limit int64) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.Size() > limit {
		return nil, fmt.Errorf("%s has more than %d bytes", path, limit)
	}
	return os.ReadFile(path)
}

func (s subject[T]) values(b *bench) (param.Values, error) {
	node, err := b.parse("Params", s.Params)
	if err != nil {
		return param.Values{}, err
	}
	return node.Bind(s.def.Name, s.def.Params)
}

// build makes the object on a bench, without opening it.
func (s subject[T]) build(b *bench) (built T, err error) {
	values, err := s.values(b)
	if err != nil {
		return built, err
	}
	env := s.env()
	if s.After != "" {
		earlier, err := buildPeer(b, "After", s.After, "stage", stages.Stages())
		if err != nil {
			return built, err
		}
		env.Upstream = []stages.Upstream{{Stage: earlier, Ratio: 1}}
	}
	if s.Source != "" {
		env.Source, err = buildPeer(b, "Source", s.Source, "source", stages.Sources())
		if err != nil {
			return built, err
		}
	}
	return s.def.Build(values, env)
}

// use builds the object on a new bench, and clears that away after f.
func (s subject[T]) use(f func(T, *bench) error) error {
	b, err := newBench(s.Case)
	if err != nil {
		return err
	}
	defer b.clear()

	if err := b.prepare(s.fed); err != nil {
		return err
	}
	built, err := s.build(b)
	if err != nil {
		return refusal{cause: err}
	}
	return f(built, b)
}

// refusal is an error with which the type turned its parameters down.
type refusal struct{ cause error }

func (r refusal) Error() string { return r.cause.Error() }
func (r refusal) Unwrap() error { return r.cause }

func isRefusal(err error) bool {
	_, ok := errors.AsType[refusal](err)
	return ok
}

// verifyStart checks what all other rules rest on: the declaration, and that try
// succeeds with the case's parameters.
func (s subject[T]) verifyStart(try func(subject[T]) error) error {
	declaration := registry.Declaration{Name: s.def.Name, Params: s.def.Params, HasNew: s.def.New != nil}
	err := verify(s.def.Name, rule{broken: ErrDeclaration, check: func() error { return declaration.Check(s.kind) }})
	if err != nil {
		return err
	}
	return verify(s.def.Name, rule{broken: ErrRun, check: func() error { return try(s) }})
}

// parameterRules returns the rules about parameters. try builds a subject, and
// runs it as far as is safe.
func (s subject[T]) parameterRules(try func(subject[T]) error) []rule {
	return []rule{
		{broken: ErrRefusal, check: func() error { return s.checkRefusals(try) }},
		{broken: ErrBounds, check: func() error { return s.checkBounds(try) }},
	}
}

func (s subject[T]) checkRefusals(try func(subject[T]) error) error {
	for _, params := range s.Refused {
		bad := s
		bad.Params = params
		err := try(bad)
		if err == nil {
			return fmt.Errorf("%s was accepted", params)
		}
		if !isRefusal(err) {
			return fmt.Errorf("%s was accepted, and then: %w", params, err)
		}
	}
	return nil
}

// checkBounds sets each number in turn to its Min and to its Max.
func (s subject[T]) checkBounds(try func(subject[T]) error) error {
	for _, p := range s.def.Params {
		if p.Kind != param.Number && p.Kind != param.Integer && p.Kind != param.Seconds {
			continue
		}
		for _, bound := range []float64{p.Min, p.Max} {
			if math.IsInf(bound, 0) || math.IsNaN(bound) {
				continue
			}
			extreme, err := s.with(p.Name, param.Format(bound))
			if err != nil {
				continue // no config can ask for it, as with a fraction for an Integer
			}
			err = guarded(func() error { return try(extreme) })
			if err != nil && !isRefusal(err) {
				return fmt.Errorf("with %s = %s: %w", p.Name, param.Format(bound), err)
			}
		}
	}
	return nil
}
