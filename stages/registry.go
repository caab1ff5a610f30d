package stages

import (
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/registry"
)

// These tables list the built-in types, followed by those that were registered.
// A built-in type that is newer than the first release sets Def.Replaceable.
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
	replayDef,
	blockFadingDef,
	equalizeDef,
	cfoDef,
	motionDef,
	orbitDef,
	highSpeedTrainDef,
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
	polarizationEqualizerDef,
	recordDef,
	sendDef,
	receiveDef,
}

var sourceDefs = []Def[Source]{
	toneDef,
	symbolsDef,
	ar1Def,
	fileSourceDef,
	externalDef,
	soapySourceDef,
	rtlSourceDef,
	zmqSourceDef,
	srsranSourceDef,
}

var sinkDefs = []Def[Sink]{
	discardDef,
	fileSinkDef,
	soapySinkDef,
	rtlSinkDef,
	zmqSinkDef,
	srsranSinkDef,
}

// Register adds a type of stage. Call it before any config is loaded, and from one
// goroutine at a time.
//
// It refuses a name that is taken, unless by a Replaceable built-in type. It also
// refuses a declaration that no config could use: a name with a dot, a space or
// other punctuation of paths and flags, a type's name that is a number, a parameter
// named type or name or declared twice, a Default that fails its own check, Min over
// Max, Live on what is neither a number nor a choice, and a choice that is not in lower case.
func Register(def Def[Stage]) error { return register(&stageDefs, "stage", def) }

// RegisterSource adds a type of source, by the rules of Register. A Live source can
// also be named in a receive stage.
func RegisterSource(def Def[Source]) error { return register(&sourceDefs, "source", def) }

// RegisterSink adds a type of sink, by the rules of Register. It can also be named
// in a send stage.
func RegisterSink(def Def[Sink]) error { return register(&sinkDefs, "sink", def) }

func register[T any](table *[]Def[T], kind string, def Def[T]) error {
	def.Replaceable = false
	if err := registry.Add(table, kind, def, declaration[T]); err != nil {
		return fmt.Errorf("stages: %w", err)
	}
	return nil
}

func declaration[T any](def Def[T]) registry.Declaration {
	return registry.Declaration{
		Name:        def.Name,
		Params:      def.Params,
		HasNew:      def.New != nil,
		Replaceable: def.Replaceable,
	}
}

// Stages returns every stage.
func Stages() []Def[Stage] { return slices.Clone(stageDefs) }

// Sources returns every source.
func Sources() []Def[Source] { return slices.Clone(sourceDefs) }

// Sinks returns every sink.
func Sinks() []Def[Sink] { return slices.Clone(sinkDefs) }
