package plan

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/stages/param"
)

// Setting is one value of a checked config.
type Setting struct {
	Path  string `json:"path"`
	Value string `json:"value"`
	Live  bool   `json:"live,omitempty"` // it may change while the link runs
	// Choices lists what a live setting may be, if it is a name.
	Choices []string `json:"choices,omitempty"`
	// Local marks what may differ from host to host, such as a file's name.
	Local bool `json:"-"`

	shared string // unless empty, the part of Value that hosts must agree on
}

// Describe returns every setting, with defaults filled in. A stage whose path is
// in current, which may be nil, is shown with those values.
func (p *Plan) Describe(current map[string]param.Values) []Setting {
	var d description
	d.addSettings(p)
	d.addValues(StopKeys(), p.Stop.Values)
	if p.Modem != nil {
		d.addValues(ModemKeys(), *p.Modem)
	}
	if p.Importance != nil {
		d.addValues(ImportanceKeys(), *p.Importance)
	}
	if p.Code != nil {
		addPart(&d, *p.Code)
	}
	if p.Signal != nil {
		addPart(&d, p.Signal.Part)
	}
	if p.Design.Fingerprint != "" {
		d.add("code (checksum of its file)", p.Design.Fingerprint)
	}
	if p.Scene != nil {
		d.addScene(p.Scene, current)
	} else {
		d.addLink(p, current)
	}
	if len(p.Scenario) > 0 {
		d.add("scenario", fmt.Sprintf("%d changes (%s)", len(p.Scenario), Digest(ScenarioCSV(p.Scenario))))
	}
	return d
}

// description gathers settings in the order in which they are printed.
type description []Setting

func (d *description) add(path, value string) { *d = append(*d, Setting{Path: path, Value: value}) }

func (d *description) addValues(params []param.Param, v param.Values) {
	for _, p := range params {
		if !v.Has(p.Name) {
			continue
		}
		path := strings.TrimPrefix(v.Path+"."+p.Name, ".")
		*d = append(*d, Setting{
			Path:    path,
			Value:   brief(v.ByName[p.Name].String()),
			Live:    p.Live,
			Choices: liveChoices(p),
			// Only a host that has the recording knows the link's frequency.
			Local: p.Kind == param.Path || p.Forced || path == "frequency",

			shared: sharedPart(p, v.ByName[p.Name]),
		})
	}
}

func liveChoices(p param.Param) []string {
	if !p.Live || p.Kind != param.Text {
		return nil
	}
	return p.Choices
}

// addSettings adds the single values, with those that checking has worked out.
func (d *description) addSettings(p *Plan) {
	settings := param.Values{ByName: maps.Clone(p.Values.ByName)}
	settings.ByName["rate"] = param.Value{Number: p.Rate}
	if !p.RateKnown {
		settings.ByName["rate"] = param.Value{Text: "unknown"}
	}
	if p.Frequency != 0 {
		settings.ByName["frequency"] = param.Value{Number: p.Frequency}
	}
	if p.Design.Loop != nil {
		settings.ByName["groups"] = param.Value{Number: float64(p.Layout.Schedule.Groups)}
	}
	d.addValues(SettingKeys(), settings)
}

func (d *description) addLink(p *Plan, current map[string]param.Values) {
	if p.Code == nil || p.Source.File != "" {
		addPart(d, withCurrent(p.Source.Part, current))
	}
	if p.Source.Real { // a host without the file would not know
		d.add("source (its signal)", "real")
	}
	if p.Source.Antennas > 1 {
		d.add("source (its antennas)", strconv.Itoa(p.Source.Antennas))
	}
	for _, spec := range p.Chains.All() {
		d.addChain(spec, current)
	}
	addPart(d, withCurrent(p.Sink.Part, current))
}

func (d *description) addChain(spec *chain.Spec, current map[string]param.Values) {
	var order []string
	for _, stage := range spec.Stages {
		order = append(order, strings.TrimPrefix(stage.Path(), spec.Name+"."))
	}
	d.add(spec.Name, brief(fmt.Sprint(order)))

	for _, stage := range spec.Stages {
		if values, ok := current[stage.Path()]; ok {
			stage.Values = values
		}
		addPart(d, stage.Part)
	}
}

// withCurrent gives a source or a sink the values that it has now, if those are known.
func withCurrent[T any](part chain.Part[T], current map[string]param.Values) chain.Part[T] {
	if values, ok := current[part.Values.Path]; ok {
		part.Values = values
	}
	return part
}

func addPart[T any](d *description, part chain.Part[T]) {
	d.add(part.Values.Path, part.Def.Name)
	d.addValues(part.Def.Params, part.Values)
}

// brief shortens a value to one short line, but keeps it distinct.
func brief(value string) string {
	value = strings.ReplaceAll(value, "\n", `\n`)
	if len(value) <= 80 {
		return value
	}
	return fmt.Sprintf("%.40s... (%s)", value, Digest(value))
}

// Digest returns a short checksum of a text.
func Digest(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }

// Agreement holds, by their paths, the settings that all hosts of a link must agree on.
type Agreement map[string]string

// Agreement returns the plan's settings without those that are Local.
func (p *Plan) Agreement() Agreement {
	agreement := Agreement{}
	for _, setting := range p.Describe(nil) {
		if !setting.Local {
			agreement[setting.Path] = cmp.Or(setting.shared, setting.Value)
		}
	}
	return agreement
}

// Hash returns a checksum that hosts can compare.
func (a Agreement) Hash() string {
	text, _ := json.Marshal(a) // strings cannot fail, and the keys come out sorted
	return Digest(string(text))
}
