package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

const maxScenario = 200_000

// ScenarioKeys declares the keys of a scenario's entries, which are also the
// columns of its CSV form.
func ScenarioKeys() []param.Param {
	return []param.Param{
		{Name: "time", Kind: param.Seconds, OneOf: "when", Required: true, Help: "When, in signal time", Max: 1e9},
		{Name: "sample", Kind: param.Integer, OneOf: "when", Required: true, Help: "When, as an index at the input of the stage's chain", Max: maxCount},
		{Name: "path", Kind: param.Text, Required: true, Help: "A live parameter, such as channel.awgn.snr_db"},
		{Name: "value", Kind: param.Text, Required: true, Help: "Its new value"},
		{Name: "ramp", Kind: param.Seconds, OneOf: "ramp", Help: "Time to get there in a straight line; a step if absent", Max: 1e9},
		{Name: "ramp_samples", Kind: param.Integer, OneOf: "ramp", Help: "The same in samples", Max: maxCount},
	}
}

func (l *Link) bindScenario() (err error) {
	entries := l.config.root.Get("scenario")
	if entries == nil {
		return nil
	}
	if entries.Shape == config.Scalar {
		var columns []string
		for _, p := range ScenarioKeys() {
			columns = append(columns, p.Name)
		}
		file := entries
		if entries, err = config.ReadCSV(file.Text, columns); err != nil {
			return file.Fail("scenario", err)
		}
	}
	if entries.Shape != config.List || len(entries.Items) > maxScenario {
		return entries.Fail("scenario", fmt.Errorf("must be a CSV file's name, or a list of up to %d entries such as {time: 1s, path: channel.awgn.snr_db, value: 3}", maxScenario))
	}
	places := map[Change]param.Values{}
	for _, entry := range entries.Items {
		v, err := entry.Bind("scenario", ScenarioKeys())
		if err != nil {
			return err
		}
		change, err := l.parseChange(v)
		if err != nil {
			return v.Fail("", err)
		}
		l.scenario, places[change] = append(l.scenario, change), v
	}
	if bad, err := l.rehearse(l.scenario); err != nil {
		return places[bad].Fail("", err)
	}
	return nil
}

// parseChange turns an entry, whose keys are ScenarioKeys, into a Change.
func (l *Link) parseChange(v param.Values) (Change, error) {
	c := Change{Path: v.Text("path")}
	stage, p, err := l.liveParam(c)
	if err != nil {
		return c, err
	}
	value, err := p.Parse(v.Text("value"))
	if err == nil && value.Text != "" {
		err = errors.New("can change only to a number")
	}
	if err != nil {
		return c, fmt.Errorf("%s: %w", c.Path, err)
	}
	samples := func(seconds, count string) int64 {
		if v.Float(seconds) == 0 {
			return int64(v.Float(count))
		}
		return int64(min(maxCount, math.Round(v.Float(seconds)*l.needRate("the scenario")*l.chains[c.chain()][0].ratio)))
	}
	return Change{samples("time", "sample"), stage.env.Path + "." + p.Name, value.Number, samples("ramp", "ramp_samples")}, nil
}

// liveParam finds the parameter of a change, if it is one that may change.
func (l *Link) liveParam(c Change) (stage object[stages.Stage], p param.Param, err error) {
	path, name := c.split()
	var live []string
	for _, chain := range chainNames {
		for i, o := range l.chains[chain] {
			here := o.env.Path == path || chain+"."+strconv.Itoa(i) == path
			for _, p := range o.def.Params {
				if here && p.Name == name && p.Live {
					return o, p, nil
				} else if here && p.Name == name {
					return o, p, fmt.Errorf("%s cannot change while the link runs", c.Path)
				} else if p.Live {
					live = append(live, o.env.Path+"."+p.Name)
				}
			}
		}
	}
	return stage, p, fmt.Errorf("%.100q is not a live parameter of a stage%s", c.Path, suggest.Nearest(c.Path, live))
}

// allowed checks a change that a peer passes on.
func (l *Link) allowed(c Change) error {
	stage, p, err := l.liveParam(c)
	if err == nil && (c.Path != stage.env.Path+"."+p.Name || c.Value < p.Min || c.Value > p.Max || min(c.Sample, c.Ramp) < 0 || max(c.Sample, c.Ramp) > maxCount) {
		err = fmt.Errorf("%s: out of range", c.Path)
	}
	return err
}

// rehearse makes the changes on spare stages, and returns the first that is refused.
func (l *Link) rehearse(changes []Change) (Change, error) {
	spare := map[string]*runningStage{}
	for _, c := range slices.SortedStableFunc(slices.Values(changes), func(a, b Change) int { return cmp.Compare(a.Sample, b.Sample) }) {
		o, p, err := l.liveParam(c)
		if err == nil && spare[o.env.Path] == nil {
			o.built, err = o.def.New(o.values, o.env)
			o.values.Place = "" // the place to name is the change's
			o.values.ByName = maps.Clone(o.values.ByName)
			for name, value := range o.values.ByName {
				value.Place = ""
				o.values.ByName[name] = value
			}
			spare[o.env.Path] = &runningStage{object: o}
		}
		if err != nil {
			return c, err
		}
		stage := spare[o.env.Path]
		if c.Ramp > 0 && (!stage.values.Has(p.Name) || stage.values.Text(p.Name) != "") {
			return c, fmt.Errorf("%s has no number to ramp from; step it first", c.Path)
		}
		if err := stage.set(p.Name, c.Value); err != nil {
			return c, err
		}
	}
	return Change{}, nil
}

// Scenario returns the changes that the config asks for.
func (l *Link) Scenario() []Change { return slices.Clone(l.scenario) }

// ScenarioCSV returns changes in the form that a config's scenario reads. The
// fields need no quotes: a path is made of checked names.
func ScenarioCSV(changes []Change) string {
	var text strings.Builder
	text.WriteString("# iqloop scenario, version 1\nsample,path,value,ramp_samples\n")
	for _, c := range changes {
		fmt.Fprintf(&text, "%d,%s,%s,%d\n", c.Sample, c.Path, strconv.FormatFloat(c.Value, 'g', -1, 64), c.Ramp)
	}
	return text.String()
}
