package stages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

var stageDefs = []Def[Stage]{
	awgnDef,
	impulsiveDef,
	clipDef,
	blankDef,
	quantizeDef,
	delayDef,
	gainDef,
	firDef,
	fadingDef,
	blockFadingDef,
	cfoDef,
	sfoDef,
	resampleDef,
	phaseNoiseDef,
	iqImbalanceDef,
	dcOffsetDef,
	amplifierDef,
	agcDef,
	interfererDef,
	outageDef,
	pulseDef,
	matchedFilterDef,
	fiberDef,
	cdcDef,
	dbpDef,
	ldbpDef,
	recordDef,
	sendDef,
	receiveDef,
}

var sourceDefs = []Def[Source]{toneDef, symbolsDef, ar1Def, fileSourceDef, externalDef, soapySourceDef, rtlSourceDef, zmqSourceDef, srsranSourceDef}

var sinkDefs = []Def[Sink]{discardDef, fileSinkDef, soapySinkDef, rtlSinkDef, zmqSinkDef, srsranSinkDef}

// Register adds a stage. Call it before any config is loaded.
func Register(def Def[Stage]) error {
	if def.Name == "" || def.New == nil {
		return fmt.Errorf("stages: stage %q needs a Name and a New", def.Name)
	}
	if slices.ContainsFunc(stageDefs, func(d Def[Stage]) bool { return d.Name == def.Name }) {
		return fmt.Errorf("stages: there is already a stage named %q", def.Name)
	}
	stageDefs = append(stageDefs, def)
	return nil
}

// Stages returns every stage.
func Stages() []Def[Stage] { return slices.Clone(stageDefs) }

// Sources returns every source.
func Sources() []Def[Source] { return slices.Clone(sourceDefs) }

// Sinks returns every sink.
func Sinks() []Def[Sink] { return slices.Clone(sinkDefs) }

// Build calls New, unless a confined link names a file or an address.
func (d Def[T]) Build(v param.Values, env Env) (built T, err error) {
	for _, p := range d.Params {
		if env.Confined && p.Kind == param.Path && v.Has(p.Name) && !p.Portable {
			return built, v.Fail(p.Name, errors.New("a worker opens no file and no address; only a model or a matrix can go with the job"))
		}
	}
	return d.New(v, env)
}

// nested builds the source or sink that a parameter describes.
func nested[T any](v param.Values, name, kind string, defs []Def[T], env Env) (built T, err error) {
	at, values, err := config.Nested(v, name, kind, len(defs), func(i int) (string, []param.Param) { return defs[i].Name, defs[i].Params })
	if err != nil {
		return built, err
	}
	env.BitsPerSample = 0 // whatever the link's code, a nested source or sink has samples
	return defs[at].Build(values, env)
}
