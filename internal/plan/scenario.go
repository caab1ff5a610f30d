package plan

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

const maxScenario = 200_000 // entries

var errScenarioForm = fmt.Errorf("must be a CSV file's name, or a list of up to %d entries "+
	"such as {time: 1s, path: channel.awgn.snr_db, value: 3}", maxScenario)

// ScenarioKeys declares the keys of a scenario's entries, which are also the
// columns of its CSV form.
func ScenarioKeys() []param.Param {
	return []param.Param{
		{Name: "time", Kind: param.Seconds, OneOf: "when", Required: true, Max: 1e9, Help: "When, in signal time"},
		{
			Name: "sample", Kind: param.Integer, OneOf: "when", Required: true, Max: MaxCount,
			Help: "When, as an index at the input of the stage's chain",
		},
		{Name: "path", Kind: param.Text, Required: true, Help: "A live parameter, such as channel.awgn.snr_db"},
		{Name: "value", Kind: param.Text, Required: true, Help: "Its new value"},
		{
			Name: "ramp", Kind: param.Seconds, OneOf: "ramp", Max: 1e9,
			Help: "Time to get there in a straight line; a step if absent",
		},
		{Name: "ramp_samples", Kind: param.Integer, OneOf: "ramp", Max: MaxCount, Help: "The same in samples"},
	}
}

// Request is a change as a user states it. Its start and its ramp are each given
// in seconds, or else in samples.
type Request struct {
	Path, Value         string
	Time, Ramp          float64
	Sample, RampSamples int64
}

// Timed tells whether the request needs the link's rate.
func (r Request) Timed() bool { return r.Time != 0 || r.Ramp != 0 }

// Change checks a request against the parameter that it names.
func (p *Plan) Change(r Request) (chain.Change, error) {
	target, err := p.Chains.Find(r.Path)
	if err != nil {
		return chain.Change{}, err
	}
	value, err := target.Param.Parse(r.Value)
	isName := target.Param.Kind == param.Text
	switch {
	case err != nil:
	case !isName && value.Text != "":
		err = errors.New("can change only to a number")
	case isName && (r.Ramp != 0 || r.RampSamples != 0):
		err = errors.New("is a name, which cannot ramp; change it by itself, without a ramp")
	}
	if err != nil {
		return chain.Change{}, fmt.Errorf("%s: %w", r.Path, err)
	}

	inSamples := func(seconds float64, samples int64) int64 {
		if seconds == 0 {
			return samples
		}
		return int64(min(MaxCount, math.Round(seconds*p.Rate*target.Chain.Stages[0].Ratio)))
	}
	return chain.Change{
		Sample: inSamples(r.Time, r.Sample),
		Path:   target.Path(),
		Value:  value.Number,
		Text:   value.Text,
		Ramp:   inSamples(r.Ramp, r.RampSamples),
	}, nil
}

// Allows tells whether a change that came from elsewhere is one that Change could have made.
func (p *Plan) Allows(c chain.Change) bool {
	target, err := p.Chains.Find(c.Path)
	if err != nil && p.Scene != nil && p.Scene.Partial { // it reaches no stage here, and is only remembered
		return true
	}
	if err != nil || c.Path != target.Path() {
		return false
	}
	inRange := c.Text == "" && c.Value >= target.Param.Min && c.Value <= target.Param.Max
	if target.Param.Kind == param.Text {
		inRange = slices.Contains(target.Param.Choices, c.Text) && c.Ramp == 0
	}
	return inRange && min(c.Sample, c.Ramp) >= 0 && max(c.Sample, c.Ramp) <= MaxCount
}

func (b *binder) bindScenario() error {
	list := b.root.Get("scenario")
	if list == nil {
		return nil
	}
	if list.Shape == config.Mapping {
		return list.Fail("scenario", errScenarioForm)
	}

	keys := ScenarioKeys()
	var places []string // of each change
	for entry, err := range b.scenarioEntries(list, keys) {
		if err != nil {
			return list.Fail("scenario", err)
		}
		if len(places) == maxScenario {
			return list.Fail("scenario", errScenarioForm)
		}
		change, err := b.bindChange(entry, keys)
		if err != nil {
			return err
		}
		b.plan.Scenario = append(b.plan.Scenario, change)
		places = append(places, entry.Place)
	}

	err := b.plan.Chains.Rehearse(b.plan.Scenario, b.journal.Warn)
	if refused, ok := errors.AsType[*chain.RefusedChange](err); ok {
		origin := config.Node{Place: places[slices.Index(b.plan.Scenario, refused.Change)]}
		return origin.Fail("scenario", refused.Cause)
	}
	return err
}

// scenarioEntries yields the entries that the config lists, or those of the file that it names.
func (b *binder) scenarioEntries(list *config.Node, keys []param.Param) iter.Seq2[*config.Node, error] {
	if list.Shape == config.Scalar {
		return config.Rows(list.Text, keys, b.journal.Warn)
	}
	return func(yield func(*config.Node, error) bool) {
		for _, entry := range list.Items {
			if !yield(entry, nil) {
				return
			}
		}
	}
}

func (b *binder) bindChange(entry *config.Node, keys []param.Param) (chain.Change, error) {
	v, err := entry.Bind("scenario", keys)
	if err != nil {
		return chain.Change{}, err
	}
	request := Request{
		Path:        v.Text("path"),
		Value:       v.Text("value"),
		Time:        v.Float("time"),
		Ramp:        v.Float("ramp"),
		Sample:      int64(v.Float("sample")),
		RampSamples: int64(v.Float("ramp_samples")),
	}
	if request.Timed() {
		b.needRate("the scenario")
	}
	change, err := b.plan.Change(request)
	if err != nil {
		return chain.Change{}, v.Fail("", err)
	}
	return change, nil
}

// ScenarioCSV returns changes in the form that a config's scenario reads. A path
// needs no quotes, since it is made of checked names.
func ScenarioCSV(changes []chain.Change) string {
	var text strings.Builder
	text.WriteString("# iqloop scenario, version 1\nsample,path,value,ramp_samples\n")
	for _, c := range changes {
		fmt.Fprintf(&text, "%d,%s,%s,%d\n", c.Sample, c.Path, quoted(c.Target()), c.Ramp)
	}
	return text.String()
}

// quoted puts a value in quotes if CSV needs them.
func quoted(value string) string {
	if !strings.ContainsAny(value, ",\"\n") {
		return value
	}
	return `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
}
