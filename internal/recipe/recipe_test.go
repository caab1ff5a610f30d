package recipe

import (
	"errors"
	"slices"
	"testing"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/model/feedbackcode"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/model/training/trainingtest"
	"github.com/iqloop/iqloop/stages/param"
)

// section returns a train section on line 1 with all defaults, and the given values on line 2.
func section(t *testing.T, keys []param.Param, given map[string]param.Value) param.Values {
	t.Helper()
	v := param.Values{ByName: map[string]param.Value{}, Place: "link.yaml:1", Path: "train"}
	for _, key := range slices.Concat(keys, Common()) {
		if key.Default != "" {
			value, err := key.Parse(key.Default)
			check.OK(t, err)
			v.ByName[key.Name] = value
		}
	}
	for name, value := range given {
		value.Place = "link.yaml:2"
		v.ByName[name] = value
	}
	return v
}

// Kim et al. send 6 bits in 18 rounds, with two layers of 50 units at each end.
func TestTheUsualGRUIsThatOfThePaper(t *testing.T) {
	v := section(t, FeedbackKeys(), map[string]param.Value{"architecture": {Text: "gru"}, "peak_db": {Number: 20}})
	check.Equal(t, "architecture", Feedback(v).Architecture(1), feedbackcode.Architecture{
		Family: "gru", K: 6, N: 18, Delay: 1, Peak: 10,
		Layers: 2, Width: 50, DecoderLayers: 2, DecoderWidth: 50, Output: "softmax",
	})
}

func TestAnEmptyListOfLayersDiffersFromNone(t *testing.T) {
	link := training.Context{Forward: trainingtest.Channel("forward", 1, 1)}
	for want, given := range map[string]map[string]param.Value{
		`"hidden":[64,32]`: nil,
		`"hidden":[]`:      {"hidden": {}},
		`"hidden":[5]`:     {"hidden": {Complex: []complex128{5}}},
	} {
		task, err := BlockTask(section(t, AutoencoderKeys(), given), "autoencoder", nil, link)
		check.OK(t, err)
		check.Mentions(t, task.Model().Metadata["architecture"], want)
	}
}

func TestSquaredErrorNeedsAnOutputForEachBit(t *testing.T) {
	v := section(t, ReceiverKeys(), map[string]param.Value{"loss": {Text: "squared-error"}})
	_, err := BlockTask(v, "gam", nil, training.Context{})
	check.Refused(t, err, "link.yaml:2: train.loss", "output: sigmoid")
}

func TestErrorsNameTheirPlace(t *testing.T) {
	feedback := func(given map[string]param.Value) error {
		_, err := FeedbackTask(section(t, FeedbackKeys(), given), 0, training.Context{})
		return err
	}
	check.Refused(t, feedback(map[string]param.Value{"k": {Number: 20}}), "link.yaml:1: train: softmax")
	huge := map[string]param.Value{"architecture": {Text: "gru"}, "batch": {Number: 1e6}}
	check.Refused(t, feedback(huge), "link.yaml:2: train.batch: would take")

	fibre := func(taps complex128, pairError error) error {
		v := section(t, BackpropagationKeys(), map[string]param.Value{"taps": {Complex: []complex128{taps}}})
		pair := func() (training.Pair, error) { return training.Pair{Every: 1}, pairError }
		_, err := BackpropagationTask(v, fiber.Link{Spans: 2, SpanKm: 80, LossDB: 0.2}, training.Context{Pair: pair})
		return err
	}
	check.Refused(t, fibre(4, nil), "link.yaml:2: train.taps: ", "odd lengths")
	check.Refused(t, fibre(3, nil), "link.yaml:1: train: there are too few samples")
	placed := errors.New("an error of the link, which has its place already")
	check.Equal(t, "the link's error", fibre(3, placed), placed)
}

func TestOpenModelPrefersTheConfigsModel(t *testing.T) {
	file, err := OpenModel(section(t, nil, map[string]param.Value{"model": {Text: "gam-8"}}), "gam-4", nil)
	check.OK(t, err)
	check.Equal(t, "model", file.Name, "gam-8")

	file, err = OpenModel(section(t, nil, nil), "gam-4", nil)
	check.OK(t, err)
	check.Equal(t, "model", file.Name, "gam-4")

	_, err = OpenModel(section(t, nil, nil), "", nil)
	check.Refused(t, err, "needs model")
}
