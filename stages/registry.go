package stages

import (
	"fmt"
	"slices"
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
	recordDef,
}

var codeDefs = []Def[Code]{
	uncodedDef,
	repetitionDef,
	schalkwijkKailathDef,
	chanceLoveDef,
	moduloSKDef,
	learnedFeedbackDef,
}

var sourceDefs = []Def[Source]{toneDef, fileSourceDef, externalDef}

var sinkDefs = []Def[Sink]{discardDef, fileSinkDef}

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

// Codes returns every code.
func Codes() []Def[Code] { return slices.Clone(codeDefs) }

// Sources returns every source.
func Sources() []Def[Source] { return slices.Clone(sourceDefs) }

// Sinks returns every sink.
func Sinks() []Def[Sink] { return slices.Clone(sinkDefs) }
