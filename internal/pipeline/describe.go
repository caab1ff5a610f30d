package pipeline

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/stages/param"
)

// Setting is one value of a checked config.
type Setting struct {
	Path  string `json:"path"`
	Value string `json:"value"`
	Live  bool   `json:"live,omitempty"` // it may change while the link runs
	// Local marks what may differ from host to host, such as a file's name.
	Local bool `json:"-"`
}

// Describe returns every setting, with defaults filled in.
func (l *Link) Describe() []Setting { return l.describe(nil) }

// describe shows the stages that are in current with those values.
func (l *Link) describe(current map[string]param.Values) (all []Setting) {
	add := func(typeName string, params []param.Param, v param.Values) {
		if now, ok := current[v.Path]; ok {
			v = now
		}
		if typeName != "" {
			all = append(all, Setting{Path: v.Path, Value: typeName})
		}
		for _, p := range params {
			if v.Has(p.Name) {
				path := strings.TrimPrefix(v.Path+"."+p.Name, ".")
				all = append(all, Setting{path, brief(v.ByName[p.Name].String()), p.Live, p.Kind == param.Path || p.Name == "overwrite" || path == "frequency"})
			}
		}
	}
	settings := withValue(Settings(), l.settings, "rate", l.rate)
	if !l.rateKnown {
		settings.ByName["rate"] = param.Value{Text: "unknown"}
	}
	if l.frequency != 0 {
		settings.ByName["frequency"] = param.Value{Number: l.frequency}
	}
	add("", Settings(), settings)
	if l.design.Loop != nil && !l.settings.Has("groups") {
		all = append(all, Setting{Path: "groups", Value: fmt.Sprint(l.schedule.Groups)})
	}
	add("", StopRules(), l.stop)
	if l.modemValues != nil {
		add("", ModemKeys(), *l.modemValues)
	}
	if l.code != nil {
		add(l.code.def.Name, l.code.def.Params, l.code.values)
	}
	if l.signal != nil {
		add(l.signal.def.Name, l.signal.def.Params, l.signal.values)
	}
	if l.design.Fingerprint != "" {
		all = append(all, Setting{Path: "code (checksum of its file)", Value: l.design.Fingerprint})
	}
	if l.code == nil || l.source.built.File != "" {
		add(l.source.def.Name, l.source.def.Params, l.source.values)
	}
	for _, name := range chainNames {
		var order []string
		for _, stage := range l.chains[name] {
			order = append(order, strings.TrimPrefix(stage.values.Path, name+"."))
		}
		all = append(all, Setting{Path: name, Value: brief(fmt.Sprint(order))})
		for _, stage := range l.chains[name] {
			add(stage.def.Name, stage.def.Params, stage.values)
		}
	}
	add(l.sink.def.Name, l.sink.def.Params, l.sink.values)
	if len(l.scenario) > 0 {
		all = append(all, Setting{Path: "scenario", Value: fmt.Sprintf("%d changes (%s)", len(l.scenario), digest([]byte(ScenarioCSV(l.scenario))))})
	}
	return all
}

// flatten returns the settings that all roles must agree on.
func (l *Link) flatten() map[string]string {
	flat := map[string]string{}
	for _, s := range l.Describe() {
		if !s.Local {
			flat[s.Path] = s.Value
		}
	}
	return flat
}

func digest(text []byte) string { return fmt.Sprintf("%.8x", sha256.Sum256(text)) }

// brief shortens a long value, but keeps it distinct.
func brief(value string) string {
	if len(value) <= 80 {
		return value
	}
	return fmt.Sprintf("%.40s... (%s)", value, digest([]byte(value)))
}

func hashOf(flat map[string]string) string {
	text, _ := json.Marshal(flat) // strings cannot fail, and the keys come out sorted
	return digest(text)
}

// differences names the first few settings in which two configs differ.
func differences(here, there map[string]string, other Role) string {
	all := maps.Clone(here)
	maps.Copy(all, there)
	show := func(flat map[string]string, path string) string {
		if value, ok := flat[path]; ok {
			return printable(value)
		}
		return "absent"
	}
	var found []string
	for _, path := range slices.Sorted(maps.Keys(all)) {
		if here[path] != there[path] && len(found) < 5 {
			found = append(found, fmt.Sprintf("%s is %s here but %s at %s", printable(path), show(here, path), show(there, path), other))
		}
	}
	return strings.Join(found, "; ")
}

// printable keeps text from the network from steering a terminal.
func printable(text string) string {
	quoted := fmt.Sprintf("%.300q", text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}
