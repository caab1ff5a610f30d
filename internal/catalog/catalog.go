// Package catalog gathers all that a config can name, for `iqloop list` and
// for the manual's tables.
//
// It declares no parameter itself. It reads the declarations that also check a
// config, so the help cannot differ from what is accepted, and a stage that a
// user registers is listed like any other.
package catalog

import (
	"slices"
	"strings"

	"github.com/iqloop/iqloop/configs"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/recipe"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/code"
	"github.com/iqloop/iqloop/stages/param"
)

// Entry is one thing with a name.
type Entry struct {
	Kind   string      `json:"kind"`
	Name   string      `json:"name"`
	Help   string      `json:"help"`
	Params []Parameter `json:"params,omitempty"`
	Text   string      `json:"text,omitempty"` // an example itself, or a model's recipe
}

// Parameter is a declaration as a user reads it.
type Parameter struct {
	Name    string `json:"name"`
	Range   string `json:"range"`
	Default string `json:"default"`
	Help    string `json:"help"`
	Live    bool   `json:"live,omitempty"`

	// Required parameters have no default: Default says what may stand in for them.
	Required bool `json:"-"`
}

// Kinds lists the kinds of entry in the order of All.
func Kinds() []string {
	return []string{"example", "code", "stage", "source", "sink", "model", "section"}
}

// All returns every entry.
func All() ([]Entry, error) {
	models, err := builtInModels()
	if err != nil {
		return nil, err
	}
	return slices.Concat(
		examples(),
		definitions("code", code.All()),
		definitions("stage", stages.Stages()),
		definitions("source", stages.Sources()),
		definitions("sink", stages.Sinks()),
		models,
		linkSections(),
		recipes(code.All()),
		recipes(stages.Stages()),
		[]Entry{section("train", "What every training takes.", recipe.Common())},
	), nil
}

// examples describes each built-in config by the comment on its first line.
func examples() []Entry {
	var entries []Entry
	for _, name := range configs.Names() {
		text, _ := configs.Text(name)
		first, _, _ := strings.Cut(text, "\n")
		entries = append(entries, Entry{Kind: "example", Name: name, Help: strings.TrimPrefix(first, "# "), Text: text})
	}
	return entries
}

func builtInModels() ([]Entry, error) {
	var entries []Entry
	for _, name := range model.Names() {
		file, err := model.Open(name)
		if err != nil {
			return nil, err
		}
		entries = append(entries, Model(file))
	}
	return entries, nil
}

func linkSections() []Entry {
	return []Entry{
		section("settings", "The single values at the top of a config.", plan.SettingKeys()),
		section("stop", "The first rule that is reached ends the run, as does the end of a file.",
			plan.StopKeys()),
		section("modem", "true, or these keys: sends a code as packets that RX finds and synchronises by itself.",
			plan.ModemKeys()),
		section("importance", "true, or these keys: sim finds rare errors by inflating the noise and weighting blocks.",
			plan.ImportanceKeys()),
		section("scenario", "A list of changes, or the name of a CSV file with these columns.",
			plan.ScenarioKeys()),
		section("scene", "A config with nodes and paths has this beside the settings.", plan.SceneKeys()),
		section("nodes", "A scene's nodes by name. Each has a source, a sink or both, tx and rx chains, and these.",
			plan.NodeKeys()),
		section("paths", "A list of a scene's paths. Each has a channel chain, and these keys.", plan.PathKeys()),
	}
}

func section(name, help string, params []param.Param) Entry {
	return Entry{Kind: "section", Name: name, Help: help, Params: parameters("", params)}
}

// recipes returns the train section of each definition that can be trained.
func recipes[T any](defs []stages.Def[T]) []Entry {
	var entries []Entry
	for _, def := range defs {
		if def.Recipe != nil {
			entries = append(entries, section("train", "Its keys for "+def.Name+".", def.Recipe))
		}
	}
	return entries
}

// Model describes a model file.
func Model(file *model.File) Entry {
	var text string
	for _, key := range []string{"architecture", "seed", "examples", "config"} {
		text += key + ": " + file.Metadata[key] + "\n"
	}
	help := "For " + file.Metadata["kind"] + ": " + file.Metadata["summary"] + "."
	return Entry{Kind: "model", Name: file.Name, Help: help, Text: text}
}

func definitions[T any](kind string, defs []stages.Def[T]) []Entry {
	var entries []Entry
	for _, def := range defs {
		entries = append(entries, Entry{Kind: kind, Name: def.Name, Help: def.Help, Params: parameters("", def.Params)})
	}
	return entries
}

// parameters flattens declarations: the fields of a list follow it, as LIST[].FIELD.
func parameters(prefix string, params []param.Param) []Parameter {
	var out []Parameter
	for _, p := range params {
		out = append(out, Parameter{
			Name:     prefix + p.Name,
			Range:    p.Range(),
			Default:  defaultText(p, params),
			Help:     p.Help,
			Live:     p.Live,
			Required: p.Required,
		})
		out = append(out, parameters(p.Name+"[].", p.Fields)...)
	}
	return out
}

// defaultText returns a default, or for a required parameter the siblings that may stand in for it.
func defaultText(p param.Param, siblings []param.Param) string {
	if !p.Required {
		return p.Default
	}
	text := "required"
	for _, other := range siblings {
		if p.OneOf != "" && other.OneOf == p.OneOf && other.Name != p.Name {
			text += ", or " + other.Name
		}
	}
	return text
}
