package code

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// The codes of this file send a message as one of 2^k amplitudes (PAM), and use
// feedback to refine the receiver's estimate of it. Their mathematics is in
// package feedback.

var pamParams = []param.Param{
	{
		Name: "k", Kind: param.Integer, Required: true, Min: 1, Max: feedback.MaxBits,
		Help: "Message bits in a block; float32 samples cannot resolve more levels",
	},
	{
		Name: "n", Kind: param.Integer, Required: true, Min: 1, Max: feedback.MaxRounds,
		Help: "Rounds, or real channel uses, in a block",
	},
	{Name: "snr_db", Help: "Forward SNR to design for, if not that of the chains", Unit: "dB", Min: -60, Max: 60},
	{
		Name: "feedback_snr_db", Unit: "dB", Min: -60, Max: 200,
		Help: "Feedback SNR to design for, if not that of the chain",
	},
}

var schalkwijkKailathDef = stages.Def[Code]{
	Name: "schalkwijk-kailath",
	Help: "Sends the message, then the receiver's remaining error in each round. " +
		"Best with clean feedback, and poor with noisy.",
	Params: pamParams,
	New:    newSchalkwijkKailath,
}

func newSchalkwijkKailath(v param.Values, env stages.Env) (Code, error) {
	return linearFeedbackCode(v, env, feedback.NewSchalkwijkKailath), nil
}

var chanceLoveDef = stages.Def[Code]{
	Name: "chance-love",
	Help: "The linear code for noisy feedback. With feedback delayed by some rounds, it is optimised for that delay.",
	Params: append(slices.Clip(pamParams), param.Param{
		Name: "outer", Kind: param.Object,
		Help: "An outer code that gets soft bits from this one: convolutional, turbo, bch or ldpc",
	}),
	New: newChanceLove,
}

func newChanceLove(v param.Values, env stages.Env) (Code, error) {
	if v.Has("outer") {
		return concatenatedCode(v, env)
	}
	return linearFeedbackCode(v, env, feedback.NewChanceLove), nil
}

var moduloSKDef = stages.Def[Code]{
	Name: "modulo-sk",
	Help: "Schalkwijk-Kailath with active feedback: the receiver sends back its folded estimate at unit power.",
	Params: append(slices.Clip(pamParams), param.Param{
		Name: "pe", Help: "Block error rate to design for", Default: "6e-6", Min: 1e-15, Max: 0.5,
	}),
	New: newModuloSK,
}

func newModuloSK(v param.Values, _ stages.Env) (Code, error) {
	return pamCode(v, func(c Conditions, target feedback.Channel) (Design, error) {
		code, err := feedback.NewModuloSK(v.Int("k"), v.Int("n"), target, v.Float("pe"))
		if err != nil {
			return Design{}, err
		}
		// The bound holds only on the Gaussian channel that the code was designed for.
		design := Design{Loop: code, ActiveFeedback: true}
		if target == c.channel() && c.theory(0, 0) != nil {
			design.Theory = &Theory{BLER: code.Bound(), Kind: TheoryBound}
		}
		return design, nil
	}), nil
}

// linearScheme designs a linear feedback code for a channel.
type linearScheme func(bits, rounds int, c feedback.Channel) (*feedback.Linear, error)

// linearFeedbackCode is a linear scheme, whose error rates are known on any
// Gaussian channel, even one that it was not designed for.
func linearFeedbackCode(v param.Values, env stages.Env, scheme linearScheme) Code {
	k, n := v.Int("k"), v.Int("n")
	return pamCode(v, func(c Conditions, target feedback.Channel) (Design, error) {
		code, err := scheme(k, n, target)
		if err != nil {
			return Design{}, err
		}
		if target.Delay > 0 && target.Delay >= n-1 {
			env.Warn(fmt.Sprintf("feedback delayed by %d rounds comes too late for n = %d, so the code only repeats",
				target.Delay, n))
		}
		return Design{Loop: code, Theory: c.theory(code.ErrorRates(c.channel()))}, nil
	})
}

// concatenatedCode cuts each word of an outer code into chunks of k bits, and
// sends each chunk with the Chance-Love code.
func concatenatedCode(v param.Values, env stages.Env) (Code, error) {
	outer, err := buildOuter(v, env)
	if err != nil {
		return Code{}, err
	}
	k, n := v.Int("k"), v.Int("n")
	messageBits, wordBits := outer.Binary().Sizes()
	chunks := (wordBits + k - 1) / k

	code := pamCode(v, func(c Conditions, target feedback.Channel) (Design, error) {
		target.Delay = feedback.ChunkDelay(target.Delay, chunks)
		inner, err := feedback.NewChanceLove(k, n, target)
		if err != nil {
			return Design{}, err
		}
		alone, err := outer.Design(c)
		if err != nil {
			return Design{}, err
		}
		whole, err := feedback.Concatenated(inner, outer.Binary, target)
		if err != nil {
			return Design{}, err
		}
		return Design{
			Loop:        whole,
			SlowDecoder: true,
			Frame:       longBlockFrame(chunks * n),
			Fingerprint: alone.Fingerprint,
		}, nil
	})
	code.BitsPerSample = realRate(messageBits, chunks*n)
	return code, nil
}

// buildOuter returns the code that the key outer describes.
func buildOuter(v param.Values, env stages.Env) (Code, error) {
	declaration := func(i int) (string, []param.Param) { return outerDefs[i].Name, outerDefs[i].Params }
	chosen, values, err := config.Nested(v, "outer", "outer code", len(outerDefs), declaration)
	if err != nil {
		return Code{}, err
	}
	return outerDefs[chosen].Build(values, env)
}

// longBlockFrame returns the frame for blocks of many rounds. A group of blocks
// takes a frame for each round, and all of it is kept until it is decoded, so the
// frame shrinks as the rounds grow.
func longBlockFrame(rounds int) int {
	const groupSamples, shortest, longest = 1 << 19, 4, 1024
	return min(longest, max(shortest, groupSamples/rounds))
}

// pamCode is a code that design fits to a target channel, which is that of the
// chains unless the config states other SNRs. It gives errors their place.
func pamCode(v param.Values, design func(c Conditions, target feedback.Channel) (Design, error)) Code {
	fit := func(c Conditions) (Design, error) {
		target := c.channel()
		target.Noise = max(target.Noise, leastNoise)
		if v.Has("snr_db") {
			target.Noise = noiseAt(v.Float("snr_db"))
		}
		if v.Has("feedback_snr_db") {
			target.FeedbackNoise = noiseAt(v.Float("feedback_snr_db"))
		}

		fitted, err := design(c, target)
		if err != nil {
			return Design{}, v.Fail("", err)
		}
		return fitted, nil
	}
	return Code{BitsPerSample: realRate(v.Int("k"), v.Int("n")), Loop: true, Design: fit}
}

// noiseAt returns the noise power that gives a signal of unit power this SNR.
func noiseAt(snrDB float64) float64 { return 1 / math.Pow(10, snrDB/10) }
