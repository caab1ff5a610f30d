package stages

import "math"

// Unbounded is the Memory of a stage that never forgets.
const Unbounded = math.MaxInt64 / 4

// Effect sums up a stage or a chain as y[i] = Gain x[i-Delay] + noise.
type Effect struct {
	Gain  float64 // in amplitude
	Noise float64 // mean power added
	Delay int64   // samples

	// ImpulseShare of the samples get ImpulseNoise more than the rest. Noise includes it.
	ImpulseShare, ImpulseNoise float64

	// Rounds is how many rounds the transmitter must hold feedback back.
	Rounds int
	// Memory is how many earlier samples can affect an output.
	Memory int64
	// Exact means that the sum is the whole truth and the noise is white and
	// Gaussian, so that closed forms hold.
	Exact bool
	// Correctable means that a modem undoes whatever the sum leaves out, as it
	// does a frequency offset. It is true of a chain whose every stage is Exact
	// or Correctable.
	Correctable bool
	// Untimed means that the samples come back from outside, at a time of which
	// Delay is only the limit. A code then needs a modem to find them.
	Untimed bool
	// Unknown means that Gain and Noise are only guesses. A decoder that needs the
	// noise then measures it.
	Unknown bool

	// The fields below say more of one stage. Then does not sum them up, since that
	// takes the rate at each stage.

	// Tail is how many samples still come out after the input has ended, if more than Delay.
	Tail int64
	// Echo is the power gain of a filter's other taps, beside the one that Gain stands for.
	Echo float64
	// Band is the share of its input's band that a filter lets through, around zero
	// frequency, with unit gain. Zero stands for all of it.
	Band float64
	// Holds, unless zero, is the power at which the stage holds its output, by a gain
	// in power of at most MaxGain.
	Holds, MaxGain float64

	// The stage turns sample i by Phase + Shift i turns. If the phase also moves in
	// some other way, Wanders is set.
	Phase, Shift float64
	Wanders      bool
	// Fades means that the gain and the phase are random, with a mean power gain of
	// Gain^2. Equalizes means that the stage undoes all the fading before it.
	Fades, Equalizes bool

	// Real says what becomes of a real signal.
	Real Realness
	// Scope says which of its inputs an output depends on.
	Scope Scope
}

// Scope says that a stage keeps a code's blocks apart, which importance sampling needs.
// A stage that states one treats every block alike and independently of the others, and
// adds no noise unless it is Inflatable.
type Scope int

// The kinds of Scope.
const (
	// UnknownScope promises nothing.
	UnknownScope Scope = iota
	// OwnSample means that each output depends only on the same sample of the input.
	OwnSample
	// OwnComponent is OwnSample where I depends only on I, and Q only on Q.
	OwnComponent
)

// Realness says what a stage does to a real signal, such as a mono sound.
type Realness int

// The kinds of Realness.
const (
	// MakesComplex means that the stream is complex from this stage on.
	MakesComplex Realness = iota
	// KeepsReal means that the stream stays real: whatever the stage puts in Q is dropped.
	KeepsReal
	// NeedsAnalytic is KeepsReal for a stage that turns the phase. It is given the
	// analytic signal, which has only the positive frequencies, so that a shift moves
	// the sound one way.
	NeedsAnalytic
)

// EffectOf returns a stage's Effect, or the safe guess if it gives none.
func EffectOf(s Stage) Effect {
	if described, ok := s.(Described); ok {
		return described.Effect()
	}
	return Effect{Gain: 1, Memory: Unbounded, Unknown: true}
}

// Then returns the effect of e followed by next. The noise of e passes through
// the gain of next. If both have impulses, only those of next are told apart.
func (e Effect) Then(next Effect) Effect {
	total := Effect{
		Gain:         e.Gain * next.Gain,
		Noise:        e.Noise*next.Gain*next.Gain + next.Noise,
		Delay:        e.Delay + next.Delay,
		ImpulseShare: e.ImpulseShare,
		ImpulseNoise: e.ImpulseNoise * (next.Gain * next.Gain),
		Rounds:       e.Rounds + next.Rounds,
		Memory:       min(e.Memory+next.Memory, Unbounded),
		Exact:        e.Exact && next.Exact,
		Correctable:  (e.Exact || e.Correctable) && (next.Exact || next.Correctable),
		Untimed:      e.Untimed || next.Untimed,
		Unknown:      e.Unknown || next.Unknown,
	}
	if next.ImpulseShare > 0 {
		total.ImpulseShare = next.ImpulseShare
		total.ImpulseNoise = next.ImpulseNoise
	}
	return total
}
