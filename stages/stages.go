// Package stages holds the streaming stages, sources and sinks that a config can
// name. Each declares its parameters once, in a Def, and is a thin wrapper round
// mathematics from the packages dsp, dsp/fading and dsp/fiber.
//
// A source makes samples, a sink takes them, and a stage changes them on the way.
// Every sample has an index in its stream, which stands for time. Noise and fading
// are functions of the seed and that index, so a result does not depend on how the
// stream is cut into frames.
//
// To add a type from outside the module, call Register, RegisterSource or
// RegisterSink, and then cmd.Main or pipeline.Load. Package stagetest checks that
// it keeps the rules stated here.
package stages

import "github.com/iqloop/iqloop/stages/param"

// Stage transforms a stream of samples.
type Stage interface {
	// Process changes x in place. x[0] has stream index at, which jumps ahead
	// when samples were lost, and either way when sim deals the stream out to
	// cores. x may be empty. The output must not depend on how the stream is
	// cut, and a call should allocate nothing.
	Process(x []complex64, at int64)
}

// Described is a Stage that tells the link what it does. Codes are designed
// from that, and sim can spread the stage over cores.
type Described interface {
	Stage
	Effect() Effect
}

// Tunable is a Stage that keeps its state when a Live parameter changes. Any
// other stage is built anew.
type Tunable interface {
	Stage
	// Tune adopts the values from index at, which is that of the next sample.
	Tune(v param.Values, at int64) error
}

// Ramped is a Tunable that follows a ramp by itself, sample by sample. Any other
// stage follows one in up to 1,024 steps.
type Ramped interface {
	Tunable
	// Ramp may follow Tune. From Tune's index on, the parameter is to go in a straight
	// line from the value that Tune gave it to a new one, which it reaches so many
	// samples later. The next Tune, which comes by then, ends the ramp. Ramp returns
	// false if the stage cannot do that for this parameter.
	Ramp(name string, to float64, samples int64) bool
}

// Inflatable is a Stage that only adds white Gaussian noise, and lets importance sampling raise it.
type Inflatable interface {
	Stage
	// Inflate makes Process pass its noise to inflate, which may change it, before it is
	// scaled and added. That noise has unit variance, with I and Q of each sample in turn
	// from index at on.
	Inflate(inflate func(noise []float32, at int64))
}

// Resizer is a Stage whose output has its own length and indices.
type Resizer interface {
	Stage
	// Output follows each Process, and returns the samples that are ready and
	// the index of the first. With end, it also gives up those it holds back.
	Output(end bool) (y []complex64, at int64)
	// Ratio returns the nominal output rate over the input rate.
	Ratio() float64
}

// Loaded is a Resizer that works in large blocks.
type Loaded interface {
	Resizer
	// Load returns the most outputs that it holds back, and whether a block takes milliseconds.
	Load() (held int, slow bool)
}

// Attached is a Stage with a file or a device. Only the role that runs it opens it.
//
// When a Live parameter changes, an Attached stage that is not Tunable is closed,
// built anew, and opened with Session.Resume set.
type Attached interface {
	Stage
	// Files returns the file that it reads and those that it writes. A device has neither.
	Files() (read string, written []Output)
	// Open comes before the first Process.
	Open(Session) error
	// Status follows each Process, and returns what has happened since the last.
	Status() (clipped int, err error)
	// Close finishes the output, or sets it aside if the run failed. It is also
	// called if Open has failed or was never reached.
	Close(failed bool) error
}
