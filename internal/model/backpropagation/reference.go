package backpropagation

import (
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/model/training"
)

// The settings with which mixedTarget finds the mixing.
const (
	mixingSteps  = 2     // of backpropagation, in each span
	mixingTaps   = 9     // one symbol apart
	mixingMemory = 32768 // symbols
)

// undo returns the symbols that a receiver makes of a pair's input, if it runs the
// link backwards by FFT with so many steps in each span. With none, it is linear.
func undo(pair training.Pair, link fiber.Link, perSpan int) (symbols field, err error) {
	signal, err := backward(pair.Input, link, perSpan)
	if err != nil {
		return nil, err
	}
	matched := dsp.NewFIR(pair.Filter)
	edge := make([]complex64, len(pair.Filter)/2)
	symbols = newField(len(signal), signal.length()/pair.Every)
	filtered := make([]complex64, signal.length())
	for p, samples := range signal {
		matched.Apply(filtered, slices.Concat(edge, samples, edge))
		for i := range symbols[p] {
			symbols[p][i] = filtered[i*pair.Every]
		}
	}
	return symbols, nil
}

func backward(x field, link fiber.Link, perSpan int) (field, error) {
	steps := link.Backward(perSpan)
	if link.Dual {
		stream, err := fiber.Manakov(steps, fiber.PMD{}, training.Cores(), nil)
		if err != nil {
			return nil, err
		}
		y, _ := stream.Process(fiber.Field(x), 0, true)
		return y[:], nil
	}

	stream, err := fiber.Fourier(steps, training.Cores(), nil)
	if err != nil {
		return nil, err
	}
	y, _ := stream.Process(x[0], 0, true)
	return field{y}, nil
}

// referenceLoss returns the loss of the receiver of undo, at the start of a pair.
func referenceLoss(pair training.Pair, link fiber.Link, perSpan int) (float64, error) {
	count := min(checkBatch, symbolsIn(pair))
	start := pair
	start.Input = nil
	for _, input := range pair.Input {
		start.Input = append(start.Input, input[:count*pair.Every])
	}
	symbols, err := undo(start, link, perSpan)
	if err != nil {
		return 0, err
	}

	// The first and the last block lack the light that dispersion carried past the ends.
	energy, counted := 0.0, 0
	for p, got := range symbols {
		for at := training.PhaseBlock; at+2*training.PhaseBlock <= count; at += training.PhaseBlock {
			block := got[at:][:training.PhaseBlock]
			subtractTarget(block, pair.Target[p][at:])
			energy += dsp.Energy(block)
			counted += len(block)
		}
	}
	return energy / float64(max(1, counted)), nil
}

// mixedTarget returns the symbols of two polarisations as the link's PMD has mixed them.
//
// A cascade treats both polarisations alike, and leaves the mixing to the equalizer
// after it. So that is the target that it can reach, and a model then suits every
// draw of the PMD. The mixing is found by an equalizer in reverse, which turns the
// sent symbols into those that plain backpropagation gives.
func mixedTarget(pair training.Pair, link fiber.Link) (field, error) {
	received, err := undo(pair, link, mixingSteps)
	if err != nil {
		return nil, err
	}
	mixer := fiber.Equalizer{
		Matched: []complex64{1},
		Every:   1,
		Taps:    mixingTaps,
		Spacing: 1,
		Memory:  mixingMemory,
		Sent: func(dst fiber.Field, at int64) {
			for p := range dst {
				copy(dst[p], received[p][min(int(at), received.length()):])
			}
		},
	}
	mixed, _ := mixer.Stream().Process(fiber.Field(pair.Target), 0, true)

	// The mixing keeps the power, but a fit to noisy symbols does not.
	for p, samples := range mixed {
		gain := math.Sqrt(dsp.Energy(pair.Target[p]) / (dsp.Energy(samples) + leastPower))
		dsp.Scale(dsp.Components(samples), dsp.Components(samples), float32(gain))
	}
	return mixed[:], nil
}
