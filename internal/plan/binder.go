package plan

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/iqloop/iqloop/dsp/modem"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/textfile"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/code"
	"github.com/iqloop/iqloop/stages/param"
)

var errNoCode = errors.New("needs a code")

// FileReader returns a small file, such as a model, or an error if it has more than limit bytes.
type FileReader func(path string, limit int64) ([]byte, error)

// binder fills in a Plan step by step. It holds what only those steps need.
type binder struct {
	plan    *Plan
	root    *config.Node // a copy, from which binding removes displaced values
	journal *report.Journal

	readFile FileReader
	confined bool          // as in stages.Env
	recipe   *param.Values // the train section, only while training
	site     site          // where the link lies, if it is one of a scene's

	code         code.Code // as built, for either Plan.Code or Plan.Signal
	source       stages.Source
	passed       []builtStage // the stages so far, in the signal's order
	place        place
	backLevel    chain.Level // at the end of the feedback chain
	rateNeededBy string      // the first part that could not do without the rate
}

func (c *Config) newBinder() *binder {
	return &binder{
		plan:     &Plan{},
		root:     c.root.Clone(),
		journal:  report.NewJournal(nil, nil),
		readFile: textfile.ReadBytes,
	}
}

// Check validates the config and designs its code. It writes nothing, and reads a
// source only to learn its rate or, for a real signal, its statistics.
func (c *Config) Check() (*Plan, error) {
	b := c.newBinder()
	if b.isScene() {
		return b.checkScene()
	}
	return b.check()
}

// CheckConfined is Check for a config that came from the network. It gets models
// and matrices only from read, and refuses any other file or address.
func (c *Config) CheckConfined(read FileReader) (*Plan, error) {
	if scenario := c.root.Get("scenario"); scenario != nil {
		return nil, scenario.Fail("scenario", errors.New("workers cannot run one"))
	}
	b := c.newBinder()
	b.confined = true
	b.readFile = read
	return b.check()
}

// check runs the steps in the order in which they depend on each other: the
// code's rate sets the level of the noise, the noise sets the code's design, and
// the design sets the layout.
func (b *binder) check() (*Plan, error) {
	err := runSteps(
		b.bindSettings, b.bindModem, b.bindCode, b.checkRecipe,
		b.bindSource, b.bindChains, b.checkMemory, b.bindSignal, b.bindSink, b.placeRadios,
		b.bindScenario, b.checkRate,
		b.designCode, b.checkResizers, b.planLayout, b.checkFrames, b.warnOfFewFades, b.bindImportance,
	)
	if err != nil {
		return nil, err
	}
	return b.finish(), nil
}

func runSteps(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// finish cuts the plan's ties to the binder, so that building a part from it
// later changes nothing that others can see.
func (b *binder) finish() *Plan {
	p := b.plan
	p.Text = b.root.String()
	p.Warnings = b.journal.Warnings()

	settle := func(env *stages.Env, ratio float64) {
		rate := ratio * p.Rate
		env.Rate = func() float64 { return rate }
		env.Slots = b.slots()
		if b.code.Loop {
			env.Loop = stages.Slots{Schedule: p.Layout.Schedule, Size: p.Layout.SlotSize}
		}
		env.Warn = nil // Part.New sets it
	}
	settle(&p.Source.Env, 1)
	settle(&p.Sink.Env, p.Chains.RX.Ratio)
	for _, spec := range p.Chains.All() {
		for i := range spec.Stages {
			settle(&spec.Stages[i].Env, spec.Stages[i].Ratio)
		}
	}
	chain.Connect(p.Chains.Forward()...)
	chain.Connect(&p.Chains.Feedback)
	return p
}

// env returns what the part at a path knows of the link, where the rate is ratio
// times that at TX.
func (b *binder) env(path string, ratio float64) stages.Env {
	env := stages.Env{
		Seed:          b.plan.Seed,
		Path:          b.site.qualify(path),
		Mirrors:       b.site.mirrored(path),
		Rate:          func() float64 { return ratio * b.needRate(b.site.qualify(path)) },
		Frequency:     b.plan.Frequency,
		BitsPerSample: b.code.BitsPerSample,
		Slots:         b.slots(),
		Recipe:        b.recipe,
		ReadFile:      b.readFile,
		Confined:      b.confined,
		Warn:          b.journal.Warn,
	}
	if b.plan.Code != nil && b.plan.Modem != nil {
		env.BitsPerSample /= modem.Oversampling
	}
	return env
}

// slots returns where a feedback code's blocks lie. Until the layout is planned
// it says only that there are slots, which is enough for a stage to be checked.
func (b *binder) slots() stages.Slots {
	if !b.code.Loop || b.plan.Modem != nil {
		return stages.Slots{}
	}
	return stages.Slots{Schedule: b.plan.Layout.Schedule, Size: max(1, b.plan.Layout.SlotSize)}
}

// bindPart checks a stage, code, source or sink, and builds it once. Others are
// the keys that it may have beside its parameters and type.
func bindPart[T any](
	node *config.Node, kind string, defs []stages.Def[T], env stages.Env, others ...string,
) (part chain.Part[T], built T, err error) {
	chosen, err := node.Choose(env.Path, kind, len(defs), func(i int) string { return defs[i].Name })
	if err != nil {
		return part, built, err
	}
	def := defs[chosen]
	values, err := node.Bind(env.Path, def.Params, append(others, "type")...)
	if err != nil {
		return part, built, err
	}
	built, err = def.Build(values, env)
	if pinned, ok := any(built).(stages.Pinned); ok && err == nil {
		pin(node, values, pinned)
	}
	return chain.Part[T]{Def: def, Values: values, Env: env}, built, err
}

// pin writes a stage's choices into its values, from which this process builds
// further copies, and into its node, whose text the other processes get.
func pin(node *config.Node, values param.Values, stage stages.Pinned) {
	for name, text := range stage.Pins() {
		place := cmp.Or(values.ByName[name].Place, values.Place)
		values.ByName[name] = param.Value{Text: text, Place: place}
		_ = node.Put(place, name, strconv.Quote(text)) // a mapping takes any key and any quoted text
	}
}
