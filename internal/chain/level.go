package chain

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/stages"
)

// Level is what the stages before a place have done to a signal that set out at unit
// power. It is a value: After returns a new one.
//
// Effect.Then alone cannot tell that, because the noise that a filter lets through
// depends on the rate at which it was added, and an AGC's gain on all that it gets.
// So a Level keeps each noise with the band that it fills. Rates and bands are in
// units of the rate at TX, and times in TX's samples.
type Level struct {
	// Effect has the gain, the echoes, the noise in a sample here, and the delay.
	stages.Effect
	// Lag is Delay without its rounding.
	Lag float64

	// Automatic means that an AGC has set the gain, so that a receiver should take it out again.
	Automatic bool
	// Uncertain means that the gain and the noise are too rough for a soft decoder.
	Uncertain bool
	// Rayleigh, unless zero, is the number of independent Rayleigh gains that an
	// equalizer has combined, where that is all that keeps the level from being Exact.
	Rayleigh int

	// Turner and Fader are the paths of the last stages that turned the phase and that faded.
	Turner, Fader string

	noises    []noise
	distorted bool // some stage has changed the power in a way that it does not state
	branches  int  // as Rayleigh, before the equalizer
}

// noise is a part of a level's noise.
type noise struct {
	power float64
	band  float64 // over which it is white; zero if it is not white
	faded bool    // it came after a fading, so undoing that makes it vary
}

// Origin returns the level at the start of a signal's way.
func Origin() Level { return Level{Effect: stages.Effect{Gain: 1, Exact: true}} }

// SignalPower returns the power of the signal with its echoes.
func (l Level) SignalPower() float64 { return l.Gain*l.Gain + l.Echo }

// FadedShare returns the share of the noise that an equalizer has divided by the fading.
func (l Level) FadedShare() float64 {
	faded := 0.0
	for _, n := range l.noises {
		if n.faded {
			faded += n.power
		}
	}
	if faded == 0 {
		return 0
	}
	return min(1, faded/l.Noise)
}

// Turned tells whether the phase here differs from that sent by more than a code bears.
func (l Level) Turned() bool {
	const (
		mostPhase = 0.5 / 360 // turns
		mostShift = 1e-15     // which rounding leaves of two shifts that cancel
	)
	return l.Wanders || math.Abs(l.Shift) > mostShift || math.Abs(math.Remainder(l.Phase, 1)) > mostPhase
}

// After returns the level after a stage, which has this effect at the moment.
func (l Level) After(stage *Stage, effect stages.Effect) Level {
	if effect.Holds > 0 {
		effect.Gain = l.heldGain(effect)
	}
	next := l
	next.noises = slices.Clone(l.noises)
	next.addGain(stage.Ratio, effect)
	next.addNoise(stage.Ratio, effect)
	next.addPhase(l, stage, effect)
	next.addFading(l, stage, effect)

	// An AGC's gain follows from the power that it gets, if that is steady and known.
	next.Automatic = l.Automatic || effect.Holds > 0
	unsteady := effect.Holds > 0 && (l.distorted || l.Fades)
	next.Uncertain = next.Uncertain || effect.Unknown || effect.Echo > 0 || unsteady
	linear := addsWhite(effect) || effect.Band > 0 || effect.Fades
	next.distorted = l.distorted || !linear
	return next
}

// Mistimed tells whether the signal's delay falls between two samples.
func (l Level) Mistimed() bool {
	const mostMistiming = 0.01 // samples
	return math.Abs(l.Lag-float64(l.Delay)) > mostMistiming
}

// addsWhite tells whether a stage leaves the signal's power as it states, and adds nothing but white noise.
func addsWhite(effect stages.Effect) bool {
	return effect.Exact || effect.Correctable || effect.ImpulseShare > 0 || effect.ImpulseNoise != 0
}

// heldGain returns the gain in amplitude at which an AGC settles.
func (l Level) heldGain(agc stages.Effect) float64 {
	return math.Sqrt(min(agc.Holds/(l.SignalPower()+l.Noise), agc.MaxGain))
}

// addGain scales the signal and the noise so far, and adds the delay.
func (l *Level) addGain(ratio float64, effect stages.Effect) {
	before := *l
	powerGain := effect.Gain*effect.Gain + effect.Echo
	l.Lag += float64(effect.Delay) / ratio
	tail := int64(math.Ceil(float64(max(effect.Tail, effect.Delay)) / ratio))

	l.Effect = before.Then(effect)
	l.Delay = int64(math.Round(l.Lag))
	l.Tail = before.Tail + tail
	l.Echo = before.Echo*powerGain + before.Gain*before.Gain*effect.Echo
	l.Noise += before.Noise * effect.Echo
	for i := range l.noises {
		l.noises[i].power *= powerGain
	}
}

// addNoise filters the noise so far, and adds the stage's own.
func (l *Level) addNoise(ratio float64, effect stages.Effect) {
	if effect.Band > 0 {
		l.filter(effect.Band * ratio)
	}
	if effect.Noise == 0 {
		return
	}
	added := noise{power: effect.Noise}
	if addsWhite(effect) {
		added.band = ratio
	}
	l.noises = append(l.noises, added)
}

// filter leaves of each noise what lies within a band.
func (l *Level) filter(band float64) {
	removed := 0.0
	for i := range l.noises {
		n := &l.noises[i]
		if n.band == 0 {
			l.Uncertain = true
		}
		if n.band > band {
			kept := n.power * band / n.band
			removed += n.power - kept
			n.power, n.band = kept, band
		}
	}
	if removed > 0 {
		l.ImpulseNoise *= 1 - removed/l.Noise
		l.Noise -= removed
	}
}

// addPhase sums up the turning, so that stages which cancel leave none.
func (l *Level) addPhase(before Level, stage *Stage, effect stages.Effect) {
	l.Phase = before.Phase - before.Shift*float64(effect.Delay)/stage.Ratio + effect.Phase
	l.Shift = before.Shift + effect.Shift*stage.Ratio
	l.Wanders = before.Wanders || effect.Wanders
	if effect.Phase != 0 || effect.Shift != 0 || effect.Wanders {
		l.Turner = stage.Path()
	}
}

// addFading notes a fading, and what an equalizer leaves of it.
func (l *Level) addFading(before Level, stage *Stage, effect stages.Effect) {
	l.Fades = effect.Fades || before.Fades && !effect.Equalizes
	if before.Fades && effect.Noise > 0 {
		l.noises[len(l.noises)-1].faded = true
	}

	// The closed forms need one fading, and all the noise between it and the equalizer.
	l.branches, l.Rayleigh = 0, 0
	switch {
	case effect.Fades:
		l.Fader = stage.Path()
		if before.Exact && before.Noise == 0 {
			l.branches = stage.Rayleigh
		}
	case effect.Equalizes:
		l.Rayleigh = before.branches
	case effect.Exact:
		l.branches = before.branches
		if effect.Noise == 0 {
			l.Rayleigh = before.Rayleigh
		}
	}
}

// Filtered returns the level after a filter that lets a band through with unit gain.
func (l Level) Filtered(band float64) Level {
	l.noises = slices.Clone(l.noises)
	for i := range l.noises {
		if l.noises[i].band == 0 { // white is the best guess
			l.noises[i].band = 1
		}
	}
	l.filter(band)
	return l
}
