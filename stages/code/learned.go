package code

import (
	"fmt"

	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/model/feedbackcode"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/recipe"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

var learnedFeedbackDef = stages.Def[Code]{
	Name: feedbackcode.Kind,
	Help: "A neural feedback code: the GRU code of Kim et al., a faster one with an MLP for each round, " +
		"or Deepcode. The MLP code may have active feedback, or adapt to the SNR.",
	Params: []param.Param{
		recipe.ModelParam,
		{
			Name: "message_bits", Kind: param.Integer, Min: 1, Max: 4096,
			Help: "Bits in a block, sent as chunks of the model's k whose rounds take turns; k if absent",
		},
		{
			Name: "snr_db", Unit: "dB", Min: -60, Max: 60,
			Help: "Forward SNR to tell an adaptive model, if not that of the chains",
		},
	},
	Recipe: recipe.FeedbackKeys(),
	New:    newLearnedFeedback,
}

func newLearnedFeedback(v param.Values, env stages.Env) (Code, error) {
	if env.Training() {
		return untrainedFeedback(v, *env.Recipe), nil
	}
	file, err := recipe.OpenModel(v, "", env.ReadFile)
	if err != nil {
		return Code{}, err
	}
	network, err := feedbackcode.Load(file)
	if err != nil {
		return Code{}, v.Fail("model", err)
	}
	if v.Int("message_bits")%network.K != 0 {
		return Code{}, v.Fail("message_bits", fmt.Errorf("must be a multiple of the model's k, which is %d", network.K))
	}

	if v.Has("snr_db") && !network.Adaptive() {
		return Code{}, v.Fail("snr_db", fmt.Errorf("%s was trained for one SNR, and cannot be told another; "+
			"feedback-adaptive can", file.Name))
	}

	chunks := chunksOf(v, network.K)
	design := func(c Conditions) (Design, error) {
		delay := c.Feedback.Rounds
		if network.OpenLoop {
			delay = 0
		}
		code, err := feedback.Chunked(network, chunks, delay)
		if err != nil {
			allowed := chunks*(network.Delay+1) - 1
			return Design{}, v.Fail("model", fmt.Errorf(
				"%s allows a feedback delay of %d rounds, but the chain has %d; train it for this config",
				file.Name, allowed, delay))
		}
		if feedback.ChunkDelay(delay, chunks) < network.Delay {
			env.Warn(file.Name + " was trained for a longer feedback delay, so it holds the feedback back")
		}
		design := Design{Loop: code, ActiveFeedback: network.Active, SlowDecoder: true, Fingerprint: file.Fingerprint()}
		if network.Adaptive() {
			design.Adapts = tellSNR(network, file.Name, v, c, env.Warn)
		}
		return design, nil
	}
	return Code{BitsPerSample: realRate(network.K, network.N), Loop: true, Design: design}, nil
}

// tellSNR gives an adaptive network the SNR that it starts with, and returns its
// Design.Adapts. That is nil if the config fixes the SNR.
func tellSNR(
	network *feedbackcode.Network, name string, v param.Values, c Conditions, warn func(string),
) func(noise float64) string {
	outside := fmt.Sprintf("the forward SNR, counted as if the gain were 0 dB, is outside the %g to %g dB "+
		"that %s was trained for, so the model takes the nearer end; "+
		"below that range it sends more than unit power",
		network.LowestSNRdB, network.HighestSNRdB, name)
	adapts := func(noise float64) string {
		switch {
		case noise == 0:
			return "the chains state no noise, so " + name + " takes its highest SNR; give the true one as code.snr_db"
		case !network.Covers(noise):
			return outside
		}
		return ""
	}

	noise := c.Forward.Noise
	if v.Has("snr_db") {
		noise = noiseAt(v.Float("snr_db"))
	}
	network.Expect(noise)
	if warning := adapts(noise); warning != "" {
		warn(warning)
	}
	if v.Has("snr_db") {
		return nil
	}
	return adapts
}

// untrainedFeedback is the code that a train section describes. It is trained for
// one chunk, and for the delay that is left when the chunks take turns.
func untrainedFeedback(v, section param.Values) Code {
	k, n := recipe.Feedback(section).Sizes()
	task := func(link training.Context) (training.Task, error) {
		return recipe.FeedbackTask(section, feedback.ChunkDelay(link.Delay, chunksOf(v, k)), link)
	}
	return Code{BitsPerSample: realRate(k, n), Loop: true, Training: &Training{Rounds: n, Task: task}}
}

// chunksOf returns how many chunks of k bits make a block.
func chunksOf(v param.Values, k int) int { return max(1, v.Int("message_bits")/k) }
