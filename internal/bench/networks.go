package bench

import (
	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/learned"
	"github.com/iqloop/iqloop/internal/nn"
	"github.com/iqloop/iqloop/internal/train"
)

// As in the peer, the weights are random: only the time matters.
var (
	paperGRU = learned.Architecture{Family: "gru", K: 6, N: 18, Layers: 2, Width: 50, DecoderLayers: 2, DecoderWidth: 50, Output: "softmax"}
	smallMLP = learned.Architecture{Family: "mlp", K: 3, N: 9, Layers: 2, Width: 24, DecoderLayers: 2, DecoderWidth: 48, Gated: true, Output: "softmax"}
)

const (
	batch                       = 1024
	forwardNoise, feedbackNoise = 0.794, 0.01
)

func sgemm() (job, error) {
	var p nn.Params
	layer := nn.NewDense(&p, "layer", 50, 150)
	p.Initialise(1)
	const tiles = batch / nn.Tile
	x, y := nn.NewMatrix(50*tiles), nn.NewMatrix(150*tiles)
	copy(x, p.Values)
	return job{2 * batch * 50 * 150, func() {
		for t := range tiles {
			layer.Forward(y.Rows(150*t, 150), x.Rows(50*t, 50))
		}
	}}, nil
}

func randomNetwork(a learned.Architecture) (*learned.Network, error) {
	net, err := learned.New(a)
	if err == nil {
		net.Params().Initialise(1)
	}
	return net, err
}

// infer times whole blocks: every round of the encoder, both noises and the decoder.
func infer(a learned.Architecture) func() (job, error) {
	return func() (job, error) {
		net, err := randomNetwork(a)
		if err != nil {
			return job{}, err
		}
		encoder, decoder, random := net.NewEncoders(1, batch)[0], net.NewDecoders(1, batch)[0], dsp.NewRandom(1, "bench")
		message, x, heard := make([]byte, batch*a.K/8), make([]complex64, batch/2), make([]complex64, batch/2)
		return job{batch, func() {
			random.Bytes(message, 0)
			encoder.Start(message)
			for round := range a.N {
				encoder.Encode(dsp.Components(x), round, dsp.Components(heard))
				random.AddGaussian(x, int64(2*round*batch), 2*forwardNoise)
				decoder.Receive(dsp.Components(x), round)
				copy(heard, x)
				random.AddGaussian(heard, int64((2*round+1)*batch), 2*feedbackNoise)
			}
			decoder.Decode(message)
		}}, nil
	}
}

func noisyChain(name string, power float64) *train.Chain {
	random := dsp.NewRandom(1, name)
	return &train.Chain{Stages: []train.Stage{{
		Process: func(x []complex64, at int64) { random.AddGaussian(x, at, power) },
		Slopes:  func([]float32, []complex64, int64) {},
	}}}
}

// trainStep times the gradient of a batch and Adam's step.
func trainStep(a learned.Architecture) func() (job, error) {
	return func() (job, error) {
		net, err := randomNetwork(a)
		if err != nil {
			return job{}, err
		}
		task, err := learned.NewTrainer(net, learned.Training{
			Forward:  func() (*train.Chain, error) { return noisyChain("forward", forwardNoise), nil },
			Feedback: func() (*train.Chain, error) { return noisyChain("feedback", feedbackNoise), nil },
		})
		adam, grad := nn.Adam{Clip: 1}, make([]float32, len(net.Params().Values))
		return job{batch, func() {
			clear(grad)
			task.Gradient(train.Step{Number: adam.Steps, Batch: batch}, grad)
			adam.Step(net.Params(), grad, 1e-3)
		}}, err
	}
}
