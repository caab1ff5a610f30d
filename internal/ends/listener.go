package ends

import (
	"math"
	"math/cmplx"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/stages/code"
)

// listener tells a decoder what its symbols have met: their gain, their noise, and how
// far each can be trusted. It has that from the chains where they state it, following
// their live changes, and otherwise measures it.
type listener struct {
	plan    *plan.Plan
	rx      *chain.Chain
	tracker *chain.Tracker
	warn    func(string)

	soft          bool   // the decoder uses the noise
	weighs        bool   // it can use a weight for each symbol
	needsUnitGain bool   // its decisions depend on the symbols' size
	equalize      bool   // the rx chain has undone a fading, whose powers are those weights
	meter         *meter // nil unless the level must be measured

	level   chain.Level
	gain    float64        // in amplitude, which is taken out of the symbols
	noise   codecs.Mixture // after that
	weights []float32
}

// newListener returns the listener of a block code, or with a nil one that of a feedback code.
func newListener(p *plan.Plan, rx *chain.Chain, s Start, block codecs.Code) (*listener, error) {
	tracker, err := rx.Track(s.allChanges(p))
	if err != nil {
		return nil, err
	}
	l := &listener{plan: p, rx: rx, tracker: tracker, warn: s.Journal.Warn}
	_, aware := block.(codecs.NoiseAware)
	_, weighing := block.(codecs.Weighing)
	l.soft = aware || p.Design.SoftNoise > 0
	l.weighs = weighing || p.Design.SoftNoise > 0
	l.equalize = l.weighs && p.Modem == nil && rx.KeepPowers()
	l.needsUnitGain = p.Modem == nil && !l.soft && (block == nil || variesInPower(block))
	l.adopt()

	// The moments that the meter uses tell nothing in impulses or in fading.
	steady := p.Level.ImpulseShare == 0 && p.Level.Fader == ""
	if p.MeasuresNoise() {
		if steady {
			l.meter = newMeter(p.Design.Block())
		}
		if l.meter == nil {
			l.warn("a stage leaves the level of the symbols uncertain, and it cannot be measured in this signal, " +
				"so the decoder takes it from what the other stages state")
		}
	}
	return l, nil
}

// adopt takes the tracker's level.
func (l *listener) adopt() {
	l.level = l.tracker.Level()
	arrived := l.plan.Reception(l.level)
	l.gain = 1
	if l.plan.Modem == nil && (l.soft || l.level.Automatic) && l.level.Gain > 0 {
		l.gain = l.level.Gain
		arrived = plan.UnitGain(arrived)
	}
	l.noise = code.Conditions{Forward: arrived}.Mixture()
}

// advance follows the changes up to a time.
func (l *listener) advance(time int64) error {
	if l.tracker.NextChange() > float64(time) {
		return nil
	}
	if _, err := l.tracker.Advance(float64(time)); err != nil {
		return err
	}
	l.adopt()
	if warning := l.plan.Untracked(l.level); warning != "" {
		l.warn(warning)
	}
	if l.needsUnitGain && l.gain == 1 && offUnity(l.level.Gain) && !offUnity(l.plan.Level.Gain) {
		l.warn("a live change has moved the forward gain, but the code expects 0 dB; " + l.gainCure())
	}
	return nil
}

// hearing is what a decoder is told of a slot.
type hearing struct {
	noise   codecs.Mixture
	weights []float32 // nil if all symbols are alike
}

// hear brings the symbols of a slot that begins at a time to unit gain, where the
// decoder needs that, and returns their noise. packetNoise is what a modem has measured.
func (l *listener) hear(x []complex64, time int64, packetNoise float64) (hearing, error) {
	if err := l.advance(time); err != nil {
		return hearing{}, err
	}
	if l.plan.Modem != nil {
		if packetNoise > 0 && (l.level.Uncertain || l.level.Fades) {
			return hearing{noise: codecs.Mixture{Quiet: packetNoise}}, nil
		}
		return hearing{noise: l.noise}, nil
	}
	if l.meter != nil && l.level.ImpulseShare == 0 {
		gain, noise := l.meter.measure(x)
		removeGain(x, gain)
		return hearing{noise: codecs.Mixture{Quiet: noise}}, nil
	}

	h := hearing{noise: l.noise}
	changes := l.tracker.NextChange() < float64(time+int64(len(x)))
	if l.equalize || l.weighs && changes {
		h.weights = l.fadingWeights(len(x), time)
	}
	if !changes {
		removeGain(x, l.gain)
		return h, nil
	}
	err := l.followWithin(x, time, h)
	return h, err
}

// fadingWeights returns the noise of a symbol without fading over that of each of n
// symbols from a time on. An equalizer has divided a share of it by their power gains.
func (l *listener) fadingWeights(n int, time int64) []float32 {
	l.weights = sized(l.weights, n)
	l.rx.Powers(l.weights, time)
	if share := float32(l.level.FadedShare()); l.equalize && share < 1 {
		for i, power := range l.weights {
			l.weights[i] = power / ((1-share)*power + share + math.SmallestNonzeroFloat32)
		}
	}
	return l.weights
}

// followWithin is for a slot within which the level changes. It takes each symbol's own
// gain out, and weights it by the noise that the decoder is told over its own.
func (l *listener) followWithin(x []complex64, time int64, h hearing) error {
	for from := 0; from < len(x); {
		if err := l.advance(time + int64(from)); err != nil {
			return err
		}
		untilChange := math.Ceil(l.tracker.NextChange() - float64(time))
		to := int(min(float64(len(x)), max(untilChange, float64(from+1))))
		removeGain(x[from:to], l.gain)
		if h.weights != nil {
			dsp.Scale(h.weights[from:to], h.weights[from:to], float32(h.noise.Quiet/l.noise.Quiet))
		}
		from = to
	}
	return nil
}

// offUnity tells whether a gain in amplitude is more than 0.1 dB from 1.
func offUnity(gain float64) bool { return math.Abs(20*math.Log10(gain)) > 0.1 }

// compare takes symbols as they were sent and as they came, behind a stage that does not say
// what it does. It warns if that has turned them, or given them a gain that the decoder
// does not bear. The decoder learns nothing from this.
func (l *listener) compare(sent, came []complex64) {
	const mostTurn, mostGain, deviations = 0.05, 0.02, 6 // radians, and a share of the amplitude
	if !l.level.Unknown || l.plan.Modem != nil || l.plan.Untracked(l.level) != "" {
		return
	}
	var correlation complex128
	for i, symbol := range sent {
		correlation += complex128(came[i]) * cmplx.Conj(complex128(symbol))
	}
	energy := dsp.Energy(sent)
	gain := correlation / complex(energy, 0)
	size := cmplx.Abs(gain)
	noise := max(0, dsp.Energy(came)-size*size*energy) / float64(len(sent))
	doubt := deviations * math.Sqrt(noise/2/energy)

	const cause = "a stage that does not state its effect "
	switch {
	case len(sent) < leastCompared:
	case math.Abs(cmplx.Phase(gain))*size > mostTurn*size+doubt:
		l.warn(cause + "turns the phase, which the code cannot track; add `modem: true`")
	case l.needsUnitGain && !offUnity(l.level.Gain) && math.Abs(size-1) > mostGain+doubt:
		l.warn(cause + "changes the gain, but the code expects 0 dB; " + l.gainCure())
	}
}

// gainCure says what undoes a gain. An agc would not suit a feedback code, whose power changes from round to round.
func (l *listener) gainCure() string {
	if l.plan.Design.Loop != nil {
		return "`modem: true` or a gain in rx can make it up"
	}
	return "an agc in rx can make it up"
}

// leastCompared is the fewest symbols whose noise is known well enough for compare.
const leastCompared = 32

func removeGain(x []complex64, gain float64) {
	if gain != 1 {
		dsp.Scale(dsp.Components(x), dsp.Components(x), float32(1/gain))
	}
}
