package feedbackcode

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/model/training/trainingtest"
)

// small holds a small network for each way through the code.
var small = []Architecture{
	{Family: MLP, K: 2, N: 5, Layers: 2, Width: 7, DecoderLayers: 2, DecoderWidth: 9, Output: model.Softmax},
	{
		Family: MLP, K: 2, N: 5, Gated: true,
		Layers: 2, Width: 5, DecoderLayers: 2, DecoderWidth: 6, Output: model.Softmax,
	},
	{
		Family: MLP, K: 3, N: 5, Delay: 1, Peak: 1.9,
		Layers: 1, Width: 6, DecoderLayers: 1, DecoderWidth: 8, Output: model.Sigmoid,
	},
	{Family: GRU, K: 2, N: 4, Layers: 2, Width: 5, DecoderLayers: 2, DecoderWidth: 4, Output: model.Softmax},
	{Family: GRU, K: 2, N: 5, Delay: 2, Layers: 1, Width: 5, DecoderLayers: 1, DecoderWidth: 4, Output: model.Sigmoid},
	{
		Family: GRU, K: 2, N: 4, OpenLoop: true,
		Layers: 1, Width: 5, DecoderLayers: 1, DecoderWidth: 4, Output: model.Softmax,
	},
	{Family: Deepcode, K: 2, N: 9, Layers: 1, Width: 5, DecoderLayers: 2, DecoderWidth: 4, Output: model.Sigmoid},
	smallActive,
	{
		Family: MLP, K: 2, N: 5, Active: true, Delay: 1, Peak: 2.5,
		Layers: 1, Width: 5, DecoderLayers: 1, DecoderWidth: 6, Output: model.Softmax,
	},
	smallAdaptive,
}

var (
	smallActive = Architecture{
		Family: MLP, K: 2, N: 4, Active: true,
		Layers: 2, Width: 5, DecoderLayers: 1, DecoderWidth: 6, Output: model.Softmax,
	}
	smallAdaptive = Architecture{
		Family: MLP, K: 2, N: 4, Active: true, LowestSNRdB: 2, HighestSNRdB: 3,
		Layers: 1, Width: 5, DecoderLayers: 1, DecoderWidth: 6, Output: model.Softmax,
	}
)

func newTrainer(t *testing.T, a Architecture, inflation float64) *Trainer {
	t.Helper()
	net, err := New(a)
	check.OK(t, err)
	net.params.Initialise(3)
	trainer, err := NewTrainer(net, Training{
		Inflation: inflation, FeedbackInflation: inflation, Calibration: 50_000, Noise: 0.5,
		Forward:  trainingtest.Channel("forward", 0.9, 0.5),
		Feedback: trainingtest.Channel("back", 1.2, 0.1),
	})
	check.OK(t, err)
	return trainer
}

func forEach(t *testing.T, test func(*testing.T, Architecture)) {
	for i, a := range small {
		t.Run(fmt.Sprint(a.Family, i), func(t *testing.T) { test(t, a) })
	}
}

// Each tensor moves along its own gradient, through both chains, the batch
// normalisation and the importance weights.
func TestGradientsEqualFiniteDifferences(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	check.Kernels(t, func(t *testing.T) {
		forEach(t, func(t *testing.T, a Architecture) {
			trainer := newTrainer(t, a, 1.3)
			values := trainer.params.Values
			if !a.Gated {
				dsp.Scale(values, values, 2) // beyond the linear range
			}
			trainingtest.Gradients(t, trainer, training.Step{Batch: 3 * layers.Tile}, 3e-4)
		})
	})
}

func TestImportanceWeightsLeaveTheLossUnbiased(t *testing.T) {
	var losses [2]float64
	for i, inflation := range []float64{1, 1.5} {
		trainer := newTrainer(t, small[0], inflation)
		dsp.Scale(trainer.params.Values, trainer.params.Values, 4)
		grad := make([]float32, len(trainer.params.Values))
		losses[i] = trainer.Gradient(training.Step{Batch: 200_000}, grad).Loss
	}
	check.Near(t, "loss with inflation", losses[1], losses[0], 0.015*losses[0])
}

// Streaming a saved model must send what training measured, at unit power.
func TestStreamingEqualsTraining(t *testing.T) {
	forEach(t, func(t *testing.T, a Architecture) {
		trainer := newTrainer(t, a, 1)
		trainer.Finish(training.Step{})
		trainer.begin(training.Step{Number: 1e6, Batch: 100 * layers.Tile}, 0)
		trainer.transmit(false)
		var power, replyPower float64
		for _, x := range trainer.tiles[:100] {
			power += dsp.Dot(x.history.sent, x.history.sent) / float64(100*len(x.history.sent))
			replyPower += dsp.Dot(x.view.replied, x.view.replied) / float64(100*len(x.history.sent))
		}
		// A limit and a padding bit leave power unused, and untrained gates have
		// tails too heavy to measure here.
		if a.Peak == 0 && a.Family != Deepcode && !a.Gated {
			check.Near(t, "power", power, 1, 0.03)
			if a.Active {
				check.Near(t, "power of the replies", replyPower, 1, 0.03)
			}
		}

		net, err := Load(trainingtest.Saved(t, trainer))
		check.OK(t, err)
		const blocks = 100 // less than a tile
		x := trainer.tiles[0]
		message := make([]byte, a.K*layers.Tile/8)
		symbols := make([]float32, blocks)
		trainer.workers[0].random.Bytes(message, 1e6*training.StepTiles*int64(len(message)))
		encoder, decoder := net.NewEncoders(1, blocks)[0], net.NewDecoders(1, blocks)[0]
		check.NoAllocs(t, func() {
			encoder.Start(message)
			for round := range a.N {
				encoder.Encode(symbols, round, x.history.heard.Row(max(0, round-1-a.Delay))[:blocks])
				if !slices.Equal(symbols, x.history.sent.Row(round)[:blocks]) {
					t.Fatalf("round %d differs", round)
				}

				// The reply depends on nothing but what the decoder has received.
				want := x.view.received.Row(round)[:blocks]
				copy(symbols, want)
				decoder.Receive(symbols, round)
				if a.Active {
					want = x.view.replied.Row(round)[:blocks]
				}
				if !slices.Equal(symbols, want) {
					t.Fatalf("the feedback of round %d differs", round)
				}
			}
		})
		check.NoAllocs(t, func() { decoder.Decode(message) })
	})
}

func TestLateFeedbackIsTheEncodersOwnSymbol(t *testing.T) {
	trainer := newTrainer(t, small[3], 1)
	encoders := trainer.NewEncoders(2, 8)
	late, echoed := make([]float32, 8), make([]float32, 8)
	for round := range trainer.N {
		encoders[0].Encode(late, round, nil)
		encoders[1].Encode(echoed, round, slices.Clone(echoed))
		check.Equal(t, "same symbols", slices.Equal(late, echoed), true)
	}
}

func TestLateActiveFeedbackIsTheReplyOfACleanChannel(t *testing.T) {
	trainer := newTrainer(t, smallActive, 1)
	message := []byte{0x1b, 0xe4}
	for name, isLate := range map[string]func(round int) bool{
		"always": func(int) bool { return true },
		"once":   func(round int) bool { return round == 2 },
	} {
		encoders, decoder := trainer.NewEncoders(2, 8), trainer.NewDecoders(1, 8)[0]
		encoders[0].Start(message)
		encoders[1].Start(message)
		late, timely, reply := make([]float32, 8), make([]float32, 8), make([]float32, 8)
		for round := range trainer.N {
			heard := reply
			if isLate(round) {
				heard = nil
			}
			encoders[0].Encode(late, round, heard)
			encoders[1].Encode(timely, round, reply)
			check.Equal(t, name+": same symbols", slices.Equal(late, timely), true)
			copy(reply, timely)
			decoder.Receive(reply, round)
		}
	}
}

func TestABlockKeepsTheSNRThatItBeganWith(t *testing.T) {
	trainer := newTrainer(t, smallAdaptive, 1)
	send := func(before, during float64) (symbols []float32) {
		e := trainer.NewEncoders(1, 8)[0].(*encoder)
		e.Tune(before)
		e.Start([]byte{0x1b, 0xe4})
		e.Tune(during)
		for round := range trainer.N {
			symbols = append(symbols, make([]float32, 8)...)
			e.Encode(symbols[8*round:], round, nil)
		}
		return symbols
	}
	const low, high = 0.6, 0.52 // noise powers within the range
	check.Equal(t, "a change during the block", slices.Equal(send(low, low), send(low, high)), true)
	check.Equal(t, "a change before it", slices.Equal(send(low, low), send(high, high)), false)
	check.Equal(t, "above the range", slices.Equal(send(0.1, 0.1), send(0, 0)), true)
	check.Equal(t, "below the range", slices.Equal(send(2, 2), send(math.Inf(1), 1)), true)
}

// A separate program, in NumPy, counted 4.5e-8 for two chunks of this model. Inflation
// alone would meet about one such error in the blocks that are drawn here.
func TestPitfallsMeasureARareError(t *testing.T) {
	const settling, measured = 200, 150
	file, err := model.Open("feedback-mlp")
	check.OK(t, err)
	net, err := Load(file)
	check.OK(t, err)
	trainer, err := NewTrainer(net, Training{
		Inflation: 1.6, FeedbackInflation: 1.7, Pitfalls: 256,
		Forward:  trainingtest.Channel("forward", 1, math.Pow(10, -0.1)),
		Feedback: trainingtest.Channel("back", 1, 0.01),
	})
	check.OK(t, err)

	wrong := 0.0
	for step := range settling + measured {
		trainer.begin(training.Step{Number: step, Batch: 8 * layers.Tile}, 0)
		trainer.aimTiles(4)
		trainer.pitfalls.prepare()
		trainer.transmit(false)
		trainer.each(trainer.decode)
		trainer.pitfalls.learn(trainer.surveys)
		for _, w := range trainer.workers {
			if step >= settling {
				wrong += w.wrong
			}
			w.wrong = 0
		}
	}
	check.Near(t, "errors in two chunks", 2*wrong/(measured*8*layers.Tile), 4.5e-8, 1.5e-8)
}

func TestOnlyAModelThatVersion1CannotDescribeHasVersion2(t *testing.T) {
	adaptive := smallAdaptive
	adaptive.Active = false
	for a, want := range map[Architecture]string{small[0]: "1", smallActive: "2", adaptive: "2"} {
		check.Equal(t, "version", newTrainer(t, a, 1).Model().Metadata["iqloop_model"], want)
	}
}

func TestACodeThatHasLearnedNothingIsWarnedOf(t *testing.T) {
	trainer := newTrainer(t, small[0], 1.3)
	warning, err := trainer.Check()
	check.OK(t, err)
	check.Mentions(t, warning, "repetition", "guessing 3072")

	file, err := model.Open("feedback-radio")
	check.OK(t, err)
	net, err := Load(file)
	check.OK(t, err)
	trainer, err = NewTrainer(net, Training{
		Noise:    0.8,
		Forward:  trainingtest.Channel("forward", 1, 0.8),
		Feedback: trainingtest.Channel("back", 1, 0.01),
	})
	check.OK(t, err)
	warning, err = trainer.Check()
	check.OK(t, err)
	check.Equal(t, "warning", warning, "")
}
