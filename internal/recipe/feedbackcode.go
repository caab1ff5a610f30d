package recipe

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/memory"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/feedbackcode"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/stages/param"
)

// FeedbackKeys declares the keys that a learned feedback code adds to a recipe.
func FeedbackKeys() []param.Param {
	size := func(name string, most float64, help string) param.Param {
		return param.Param{Name: name, Kind: param.Integer, Help: help, Min: 1, Max: most}
	}
	return []param.Param{
		{
			Name: "architecture", Kind: param.Text, Help: "The family of networks", Default: feedbackcode.MLP,
			Choices: []string{feedbackcode.MLP, feedbackcode.GRU, feedbackcode.Deepcode},
		},
		size("k", feedbackcode.MaxBits, "Message bits in a block: 3 for mlp and otherwise 6, if absent"),
		size("n", feedbackcode.MaxRounds, "Rounds in a block: 3k if absent"),
		size("layers", feedbackcode.MaxLayers,
			"Hidden layers of the encoder: 1 for deepcode and otherwise 2, if absent"),
		size("width", feedbackcode.MaxWidth, "Units in each: 24 for mlp and otherwise 50, if absent"),
		size("decoder_layers", feedbackcode.MaxLayers,
			"Hidden layers of the decoder: as the encoder for gru and otherwise 2, if absent"),
		size("decoder_width", feedbackcode.MaxWidth,
			"Units in each: 48 for mlp and otherwise as the encoder, if absent"),
		{
			Name: "output", Kind: param.Text, Choices: []string{model.Softmax, model.Sigmoid},
			Help: "One output for each message or for each bit: sigmoid for deepcode and otherwise softmax, if absent",
		},
		{
			Name: "gated", Kind: param.Bool,
			Help: "For mlp: hidden units are products of two sums; true if absent, unless active is true",
		},
		{
			Name: "open_loop", Kind: param.Bool, Default: "false",
			Help: "The encoder reads its own symbols in place of feedback",
		},
		{
			Name: "active", Kind: param.Bool, Default: "false",
			Help: "For mlp: RX learns what to send back, at unit power, in place of what it heard",
		},
		{
			Name: "lowest_snr_db", Unit: "dB", Min: -30, Max: 30,
			Help: "For mlp: the model is told the forward SNR, and is trained from this one up to highest_snr_db",
		},
		{Name: "highest_snr_db", Help: "The other end of that range", Unit: "dB", Min: -30, Max: 30},
		{
			Name: "peak_db", Unit: "dB", Default: "30", Max: 60,
			Help: "Limit on the peak-to-average power of I and of Q, which holds for active feedback too",
		},
		{
			Name: "inflation", Default: "1.3", Min: 1, Max: 4,
			Help: "Factor on the forward Gaussian noise of half of each batch, with importance weights",
		},
		{Name: "feedback_inflation", Help: "The same for the feedback noise", Default: "1", Min: 1, Max: 4},
		{
			Name: "pitfalls", Kind: param.Integer, Default: "0", Max: feedbackcode.MaxPitfalls,
			Help: "Patterns of noise that cause errors, which training finds and aims half of each batch at",
		},
		{
			Name: "inflate_after", Default: "0.1", Max: 1,
			Help: "Share of the steps that go by before inflation and pitfalls begin",
		},
		{
			Name: "calibration", Kind: param.Integer, Default: "2e5", Min: 1, Max: 1e9,
			Help: "Blocks that the normalisation is frozen on",
		},
	}
}

// Feedback returns the network that a recipe with FeedbackKeys asks for.
func Feedback(v param.Values) feedbackcode.Recipe {
	gated := !v.Bool("active") // products at both ends compound from round to round, and training collapses
	if v.Has("gated") {
		gated = v.Bool("gated")
	}
	return feedbackcode.Recipe{
		Family:        v.Text("architecture"),
		K:             v.Int("k"),
		N:             v.Int("n"),
		Layers:        v.Int("layers"),
		Width:         v.Int("width"),
		DecoderLayers: v.Int("decoder_layers"),
		DecoderWidth:  v.Int("decoder_width"),
		Output:        v.Text("output"),
		Gated:         gated,
		OpenLoop:      v.Bool("open_loop"),
		Active:        v.Bool("active"),
		LowestSNRdB:   v.Float("lowest_snr_db"),
		HighestSNRdB:  v.Float("highest_snr_db"),
		PeakDB:        v.Float("peak_db"),
	}
}

// CheckMemory refuses a recipe whose batch would pass the memory budget. Only
// a feedback code, whose recipe alone has an architecture, keeps a whole batch.
func CheckMemory(v param.Values) error {
	if !v.Has("architecture") {
		return nil
	}
	network, err := feedbackcode.New(Feedback(v).Architecture(0))
	if err == nil { // training reports a bad architecture, which does not stop a link from running
		return affordBatch(v, network)
	}
	return nil
}

func affordBatch(v param.Values, network *feedbackcode.Network) error {
	for _, key := range []string{"batch", "final_batch"} {
		if err := memory.Afford(float64(network.BlockBytes()) * v.Float(key)); err != nil {
			return v.Fail(key, err)
		}
	}
	return nil
}

// FeedbackTask returns the task that learns a feedback code whose feedback
// comes delay rounds late.
func FeedbackTask(v param.Values, delay int, link training.Context) (training.Task, error) {
	if err := checkSNRRange(v, link); err != nil {
		return nil, err
	}
	network, err := feedbackcode.New(Feedback(v).Architecture(delay))
	if err != nil {
		return nil, v.Fail("", err)
	}

	if err := affordBatch(v, network); err != nil {
		return nil, err
	}
	if v.Int("pitfalls") > 0 && network.K > feedbackcode.MaxPitfallBits {
		return nil, v.Fail("pitfalls", fmt.Errorf("needs k of at most %d", feedbackcode.MaxPitfallBits))
	}

	return feedbackcode.NewTrainer(network, feedbackcode.Training{
		Seed:              link.Seed,
		Forward:           link.Forward,
		Feedback:          link.Feedback,
		Inflation:         v.Float("inflation"),
		FeedbackInflation: v.Float("feedback_inflation"),
		InflateAfter:      v.Float("inflate_after"),
		Pitfalls:          v.Int("pitfalls"),
		Calibration:       v.Int("calibration"),
		Noise:             link.Noise,
	})
}

// checkSNRRange refuses half a range, and a link whose SNR training cannot set.
func checkSNRRange(v param.Values, link training.Context) error {
	switch {
	case v.Has("lowest_snr_db") != v.Has("highest_snr_db"):
		return v.Fail("", errors.New("lowest_snr_db and highest_snr_db go together"))
	case !v.Has("lowest_snr_db"):
		return nil
	case v.Float("highest_snr_db") <= v.Float("lowest_snr_db"):
		return v.Fail("highest_snr_db", errors.New("must be above lowest_snr_db"))
	}
	forward, err := link.Forward()
	if err != nil {
		return err
	}
	gaussian := func(stage training.Stage) bool { return stage.Gaussian > 0 }
	if !(link.Noise > 0) || !slices.ContainsFunc(forward.Stages, gaussian) {
		return v.Fail("lowest_snr_db", errors.New("needs an awgn stage in the channel, whose noise training scales"))
	}
	return nil
}
