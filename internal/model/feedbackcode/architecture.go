package feedbackcode

import (
	"errors"
	"fmt"

	"github.com/iqloop/iqloop/internal/model"
)

// The families of networks, as model files name them.
const (
	MLP      = "mlp"
	GRU      = "gru"
	Deepcode = "deepcode"
)

// Limits of an architecture.
const (
	MaxBits   = 64
	MaxRounds = 256
	MaxLayers = 8
	MaxWidth  = 1024
	// MaxSNRSpan is the widest range of an adaptive network, in dB.
	MaxSNRSpan = 20

	maxWeights = 8e7 // as roughWeights counts them
)

// Architecture describes a network. It is stored in the model file.
type Architecture struct {
	Family string `json:"family"`
	K      int    `json:"k"` // message bits in a block
	N      int    `json:"n"` // rounds in a block
	// Delay is in rounds: round r can use the feedback of rounds up to r - 1 - Delay.
	Delay int `json:"delay"`

	// These count the hidden layers, and the units in each.
	Layers        int `json:"layers"`
	Width         int `json:"width"`
	DecoderLayers int `json:"decoder_layers"`
	DecoderWidth  int `json:"decoder_width"`

	Gated bool `json:"gated,omitempty"` // as in layers.MLP

	Output   string  `json:"output"`    // model.Softmax or model.Sigmoid
	OpenLoop bool    `json:"open_loop"` // the encoder reads its own symbols in place of feedback
	Peak     float64 `json:"peak"`      // the largest amplitude of a symbol; zero for no limit

	// Active tells that the receiver sends back a learned reply, in place of what it heard.
	Active bool `json:"active,omitempty"`
	// These differ in an adaptive network, which is told the forward SNR and was trained between them.
	LowestSNRdB  float64 `json:"lowest_snr_db,omitempty"`
	HighestSNRdB float64 `json:"highest_snr_db,omitempty"`
}

// check refuses an architecture that cannot be built, as a damaged file may hold.
func (a Architecture) check() error {
	knownFamily := a.Family == MLP || a.Family == GRU || a.Family == Deepcode
	knownOutput := a.Output == model.Softmax || a.Output == model.Sigmoid
	switch {
	case !knownFamily || !knownOutput:
		return fmt.Errorf("unknown architecture %.20q with output %.20q", a.Family, a.Output)
	case !a.inRange():
		return fmt.Errorf("a size is out of range in %+v", a)
	case a.Output == model.Softmax && a.K > model.MaxSoftmaxBits:
		return fmt.Errorf("softmax has 2^k outputs, so k is at most %d; "+
			"use output: sigmoid, or send long messages in chunks", model.MaxSoftmaxBits)
	case a.roughWeights() > maxWeights:
		return errors.New("the network is too large; lower its width or layers")
	case (a.Active || a.Adaptive()) && a.Family != MLP:
		return errors.New("active feedback and a range of SNRs need architecture: mlp")
	case a.Active && (a.OpenLoop || a.replies() == 0):
		return errors.New("active feedback needs feedback that comes in time to be used")
	case !(a.snrSpan() >= 0 && a.snrSpan() <= MaxSNRSpan):
		return fmt.Errorf("the highest SNR must be above the lowest, by at most %d dB", MaxSNRSpan)
	case a.Family == Deepcode:
		return a.checkDeepcode()
	}
	return nil
}

func (a Architecture) inRange() bool {
	within := func(n, most int) bool { return n >= 1 && n <= most }
	block := within(a.K, MaxBits) && within(a.N, MaxRounds) && within(a.Delay+1, MaxRounds)
	encoder := within(a.Layers, MaxLayers) && within(a.Width, MaxWidth)
	decoder := within(a.DecoderLayers, MaxLayers) && within(a.DecoderWidth, MaxWidth)
	return block && encoder && decoder && a.Peak >= 0
}

// roughWeights estimates the weights of the largest family with these sizes. In
// squares of its width, a layer of an encoder has 1 for each round as an MLP, or
// 6 as a GRU. A layer of a bidirectional GRU has 18.
func (a Architecture) roughWeights() float64 {
	encoder := float64(a.Layers * a.Width * a.Width)
	if a.Active {
		encoder *= 2
	}
	decoder := float64(a.DecoderLayers * a.DecoderWidth * a.DecoderWidth)
	return float64(max(a.N, 6))*encoder + 18*decoder
}

func (a Architecture) checkDeepcode() error {
	if a.N != symbolsPerBit*a.K && a.N != symbolsPerBit*(a.K+1) {
		return errors.New("deepcode has n = 3k, or 3(k+1) with a padding bit")
	}
	if a.Delay > 0 || a.Output != model.Sigmoid || a.Layers != 1 {
		return errors.New("deepcode has one encoder layer and a sigmoid output, and cannot use delayed feedback")
	}
	return nil
}

// replies returns how many rounds have a learned reply: in an active code, those
// whose feedback comes in time to be used.
func (a Architecture) replies() int {
	if !a.Active {
		return 0
	}
	return max(0, a.N-1-a.Delay)
}

// decoderInputs returns how many rows of a view the decoder reads.
func (a Architecture) decoderInputs() int { return a.N + a.replies() }

// outputs returns the number of the decoder's logits.
func (a Architecture) outputs() int { return model.Logits(a.Output, a.K) }
