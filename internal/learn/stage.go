package learn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// learner is a stage that is being trained.
type learner interface {
	Task(training.Context) (training.Task, error)
}

// decimator is a stage that a learner can be trained through.
type decimator interface {
	Filter() (taps []complex64, every int)
}

// stageTask returns the task of the stage in rx that can learn.
func stageTask(ctx context.Context, link *plan.Training) (training.Task, error) {
	for i, stage := range link.Chains.RX.Stages {
		built, err := stage.New(ignoreWarning)
		if err != nil {
			return nil, err
		}
		pupil, ok := built.(learner)
		if !ok {
			continue
		}
		pair, err := pairThrough(link.Chains.RX.Stages[i+1:])
		if err != nil {
			return nil, err
		}
		fill := func() (training.Pair, error) {
			err := fillPair(ctx, &pair, link, i)
			return pair, err
		}
		return pupil.Task(training.Context{Seed: link.Seed, Pair: fill})
	}
	return nil, link.Recipe.Fail("", errors.New("no stage in rx can be trained"))
}

// pairThrough returns a pair without samples, for the stages that follow the learner.
func pairThrough(later []chain.Stage) (training.Pair, error) {
	pair := training.Pair{Filter: []complex64{1}, Every: 1}
	for i, stage := range later {
		built, err := stage.New(ignoreWarning)
		if err != nil {
			return pair, err
		}
		filter, ok := built.(decimator)
		if !ok || i > 0 {
			cause := errors.New("only one matched-filter may follow the stage that is trained, " +
				"or one polarization-equalizer")
			return pair, stage.Values.Fail("", cause)
		}
		pair.Filter, pair.Every = filter.Filter()
		pair.Adaptive = stage.Effect.Equalizes
	}
	return pair, nil
}

// fillPair reads the recipe's recordings, or else runs the link, up to the
// learner at a position in the rx chain.
func fillPair(ctx context.Context, pair *training.Pair, link *plan.Training, position int) (err error) {
	chains, recipe := link.Chains, link.Recipe
	ratio := chains.RX.Stages[position].Ratio
	antennas := max(1, chains.RX.Stages[0].Env.Antennas) // that reach rx
	chains.RX.Antennas = chains.RX.Stages[position].Env.Antennas
	chains.RX.Stages = chains.RX.Stages[:position]
	symbols, way := recipe.Int("symbols"), chains.Forward()

	switch {
	case recipe.Has("sent") != recipe.Has("received"):
		return recipe.Fail("", errors.New("sent and received go together"))
	case recipe.Has("sent"):
		pair.Target, err = readRecording(recipe, "sent", link.Source.Antennas, symbols)
		if err != nil {
			return err
		}
		samples := int(float64(symbols*pair.Every) * chains.Channel.Ratio / ratio)
		pair.Input, err = readRecording(recipe, "received", antennas, samples)
		way = []*chain.Spec{&chains.RX}
	case !link.Source.Symbols || math.Abs(ratio/float64(pair.Every)-1) > 1e-9:
		return recipe.Fail("", errors.New("needs a source of symbols that reach the sink at the same rate, "+
			"or the recordings sent and received"))
	default:
		pair.Target, err = readSource(link.Source, symbols)
		for _, sent := range pair.Target {
			pair.Input = append(pair.Input, slices.Clone(sent))
		}
	}
	if err != nil {
		return err
	}

	for _, spec := range way {
		pair.Input, err = passAll(ctx, *spec, pair.Input)
		if err != nil {
			return err
		}
	}
	return nil
}

func readSource(source plan.Source, count int) ([][]complex64, error) {
	reader, err := source.Open(stages.Session{}, ignoreWarning)
	if err != nil {
		return nil, err
	}
	return readAndClose(reader, source.Antennas, count)
}

// readRecording reads a channel for each antenna from one of the recipe's files.
// They are scaled together, to a mean power of 1.
func readRecording(recipe param.Values, key string, antennas, count int) ([][]complex64, error) {
	reader, err := recording.Open(recipe.Text(key), recording.Options{})
	if err != nil {
		return nil, recipe.Fail(key, err)
	}
	x, err := readAndClose(reader, antennas, count)
	if err != nil {
		return nil, recipe.Fail(key, err)
	}

	power := 0.0
	for _, samples := range x {
		power += dsp.Energy(samples) / float64(len(x)*len(samples))
	}
	if !(power > 0) || math.IsInf(power, 0) {
		return nil, recipe.Fail(key, fmt.Errorf("%s is empty, silent or not finite", recipe.Text(key)))
	}
	for _, samples := range x {
		dsp.Scale(dsp.Components(samples), dsp.Components(samples), float32(1/math.Sqrt(power)))
	}
	return x, nil
}

func readAndClose(reader stages.Reader, antennas, count int) ([][]complex64, error) {
	x := make([][]complex64, antennas)
	for antenna := range x {
		x[antenna] = make([]complex64, count)
	}
	n, err := stages.ReadAll(reader, x, 0)
	return between(x, 0, n), errors.Join(err, reader.Close())
}

// between returns each antenna's samples between two positions.
func between(x [][]complex64, from, to int) (part [][]complex64) {
	for _, samples := range x {
		part = append(part, samples[from:to])
	}
	return part
}

// passAll takes a whole signal through a chain, in parts so that ctx can end it.
func passAll(ctx context.Context, spec chain.Spec, x [][]complex64) ([][]complex64, error) {
	const partSize = 1 << 18
	c, err := chain.New(spec, nil, ignoreWarning)
	if err != nil {
		return nil, err
	}
	all := make([][]complex64, max(1, spec.Antennas))
	for at := 0; at < len(x[0]); at += partSize {
		end := min(at+partSize, len(x[0]))
		part := between(x, at, end)
		frame := transport.Frame{Samples: part[0], More: part[1:], Index: int64(at), End: end == len(x[0])}
		y, _, err := c.ProcessFrame(&frame)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		for antenna, samples := range y {
			all[antenna] = append(all[antenna], samples...)
		}
	}
	return all, nil
}
