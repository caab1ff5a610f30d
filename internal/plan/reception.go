package plan

import (
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/modem"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
)

// arrival returns what a signal with this level has met once it has also crossed its
// two hops over the wire, and the modem if there is one.
func (p *Plan) arrival(level chain.Level) stages.Effect {
	if p.Modem != nil {
		level = level.Filtered(1.0 / modem.Oversampling)
	}
	total := level.Effect
	if p.Wire == dsp.CI16 {
		// Each hop rounds I and Q, which adds step^2 / 12 to either.
		const step = 4.0 / 32768 // for the usual full scale of 4
		rounding := 2 * step * step / 6
		if p.Modem != nil {
			rounding /= modem.Oversampling
		}
		total.Noise += rounding
	}
	if p.Modem == nil {
		return total
	}

	// An ideal modem removes the gain, and leaves only the noise in its matched filter.
	return stages.Effect{
		Gain:   1,
		Noise:  total.Noise / max(total.Gain*total.Gain, leastPowerGain),
		Delay:  total.Delay,
		Rounds: total.Rounds,
		Memory: stages.Unbounded,
		Exact:  true,
	}
}

// leastPowerGain keeps a division by the gain of a dead channel finite.
const leastPowerGain = 1e-30

// Reception returns what a code's decoder gets when the forward chains end at this
// level. It is the arrival, after RX has taken out the gain that an AGC has set.
func (p *Plan) Reception(level chain.Level) stages.Effect {
	total := p.arrival(level)
	if level.Automatic {
		return UnitGain(total)
	}
	return total
}

// UnitGain returns an effect followed by the gain that undoes its own.
func UnitGain(e stages.Effect) stages.Effect {
	powerGain := max(e.Gain*e.Gain, leastPowerGain)
	e.Gain = 1
	e.Noise /= powerGain
	e.ImpulseNoise /= powerGain
	return e
}

// Untracked returns a warning if a code without a modem gets a signal with this level,
// whose phase or timing it cannot follow. It returns nothing otherwise.
func (p *Plan) Untracked(level chain.Level) string {
	switch {
	case p.Modem != nil:
		return ""
	case level.Fades && !equalizable(p.wayOf(level.Fader)):
		return level.Fader + " can turn the phase or add echoes, which the code cannot track; add `modem: true`"
	case level.Fades:
		return level.Fader + " turns the phase at random, which the code cannot track; " +
			"add {type: equalize} after the noise for a receiver that knows flat fading, or `modem: true`"
	case level.Turned():
		return level.Turner + " moves the phase, the frequency or the timing, which the code cannot track; " +
			"add `modem: true`"
	case level.Mistimed():
		return fmt.Sprintf("the chains delay the signal by %.4g symbols, so RX takes each off its peak; "+
			"make the delay whole symbols, or add `modem: true`", level.Lag)
	default:
		return ""
	}
}

// wayOf returns the feedback chain if it has the stage at a path, and otherwise the forward chains.
func (p *Plan) wayOf(path string) []*chain.Spec {
	if slices.ContainsFunc(p.Chains.Feedback.Stages, func(stage chain.Stage) bool { return stage.Path() == path }) {
		return []*chain.Spec{&p.Chains.Feedback}
	}
	return p.Chains.Forward()
}

// equalizable tells whether an equalize would be accepted at the end of these chains.
func equalizable(way []*chain.Spec) bool {
	fades := false
	for _, spec := range way {
		for _, stage := range spec.Stages {
			if stage.Effect.Fades && !stage.Equalizable {
				return false
			}
			fades = stage.Effect.Fades || fades && !stage.Effect.Equalizes
		}
	}
	return fades
}

// ReferencePower returns the transmit power that a code's SNR refers to, in a run with
// these changes beside the scenario's. It returns zero if that cannot be told.
//
// It is what the tx chain makes of a code with unit power. But noise that is set against
// power 1 knows nothing of a gain, so any that the signal still has there counts as excess.
func (p *Plan) ReferencePower(live []chain.Change) float64 {
	if p.Code == nil {
		return 0
	}
	level := chain.Origin()
	for _, stage := range p.Chains.TX.Stages {
		level = level.After(&stage, stage.Effect)
	}
	sent := level.SignalPower() + level.Noise

	level = chain.Origin()
	referenced := false
	for _, stage := range p.Chains.RX.Way {
		if stage.Effect.Noise > 0 {
			referenced = stage.Referenced
			break
		}
		level = level.After(&stage, stage.Effect)
	}

	atTX := func(change chain.Change) bool { return roles.Owner(change.Path) == roles.TX }
	varies := slices.ContainsFunc(p.Scenario, atTX) || slices.ContainsFunc(live, atTX)
	switch {
	case referenced && varies:
		return 0
	case referenced:
		return sent
	case varies:
		return max(1, sent/level.SignalPower())
	default:
		return max(sent/max(1, level.SignalPower()), min(1, sent))
	}
}

// MeasuresNoise tells whether the link's decoder needs a level that the chains leave
// uncertain, so that RX must measure it from the stream.
func (p *Plan) MeasuresNoise() bool {
	if p.Design.Block == nil || p.Modem != nil || !p.Level.Uncertain {
		return false
	}
	_, aware := p.Design.Block().(codecs.NoiseAware)
	return aware || p.Design.SoftNoise > 0 || p.Level.Automatic
}

// warnOfFewFades warns of a run whose error rate is that of the few fades that it meets,
// and not the mean over all.
func (b *binder) warnOfFewFades() error {
	const fewest = 30 // Doppler periods
	p := b.plan
	payload := p.Extent(0).Payload
	if p.Code == nil || payload == Forever || len(p.Scenario) > 0 {
		return nil
	}
	for _, stage := range b.passed {
		fading, ok := stage.built.(interface{ Doppler() float64 })
		if !ok {
			continue
		}
		if periods := fading.Doppler() * stage.Ratio * float64(payload); periods < fewest {
			b.journal.Warn(fmt.Sprintf("%s: the run lasts only %.2g Doppler periods, so its error rate is that of "+
				"this seed's fades and not the mean; run for thousands, or raise doppler_hz", stage.Path(), periods))
		}
	}
	return nil
}
