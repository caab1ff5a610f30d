package learn

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/sim"
)

func simulate(t testing.TB, config string, sets ...string) report.Report {
	t.Helper()
	r, err := sim.Run(t.Context(), plantest.Plan(t, config, sets...), sim.Options{})
	check.OK(t, err)
	return r
}

const tinyRecipe = `
code: {type: learned-feedback}
stop: {blocks: 1e5}
channel: [{type: awgn, ebn0_db: 2}]
feedback: [{type: awgn, snr_db: 20}, {type: quantize, bits: 6}]
train: {k: 2, n: 6, width: 12, decoder_width: 24, steps: 400, batch: 512, learning_rate: 0.02, calibration: 1e5}
`

func trainTo(ctx context.Context, path string, progress func(Progress), sets ...string) error {
	c, err := plantest.Config(tinyRecipe, sets...)
	if err != nil {
		return err
	}
	_, err = Train(ctx, c, Options{Output: outfile.Target{Path: path}, Interval: time.Hour, Report: progress})
	return err
}

func TestTrainingLearnsAndResumesExactly(t *testing.T) {
	whole, resumed := filepath.Join(t.TempDir(), "whole"), filepath.Join(t.TempDir(), "resumed")
	check.OK(t, trainTo(t.Context(), whole, nil))
	check.Refused(t, trainTo(t.Context(), whole, nil), "already exists")

	ctx, interrupt := context.WithCancel(t.Context())
	err := trainTo(ctx, resumed, func(p Progress) {
		if p.Step == 150 {
			interrupt()
		}
	})
	check.Equal(t, "interrupted", errors.Is(err, ErrInterrupted), true)
	check.Refused(t, trainTo(t.Context(), resumed, nil, "seed=2"), "another config")
	steps := 0
	check.OK(t, trainTo(t.Context(), resumed, func(Progress) { steps++ }))
	check.Equal(t, "steps after resuming", steps, 250)
	a, errA := os.ReadFile(whole)
	b, errB := os.ReadFile(resumed)
	check.OK(t, errors.Join(errA, errB))
	check.Equal(t, "the same model", bytes.Equal(a, b), true)
	left, _ := filepath.Glob(resumed + "*")
	check.Equal(t, "files", len(left), 1)

	// No open-loop code of four words beats the simplex, whose pairwise error
	// alone is Q(sqrt(8/3 Eb/N0)) = 0.02.
	r := simulate(t, tinyRecipe, "code.model="+strconv.Quote(whole))
	if r.BLERCI[1] > 0.01 {
		t.Errorf("block error rate %.3g", r.BLER)
	}
	check.Near(t, "power", *r.TXPower, 1, 0.015)
}

// activeRecipe turns on all that training remembers between its steps.
var activeRecipe = []string{"train.active=true", "train.optimizer=soap", "train.pitfalls=32", "train.steps=300",
	"train.clip=1", "train.calibration=5e4"}

func TestActiveTrainingLearnsAndResumesExactly(t *testing.T) {
	whole, resumed := filepath.Join(t.TempDir(), "whole"), filepath.Join(t.TempDir(), "resumed")
	check.OK(t, trainTo(t.Context(), whole, nil, activeRecipe...))
	ctx, interrupt := context.WithCancel(t.Context())
	err := trainTo(ctx, resumed, func(p Progress) {
		if p.Step == 150 {
			interrupt()
		}
	}, activeRecipe...)
	check.Equal(t, "interrupted", errors.Is(err, ErrInterrupted), true)
	check.OK(t, trainTo(t.Context(), resumed, nil, activeRecipe...))
	a, errA := os.ReadFile(whole)
	b, errB := os.ReadFile(resumed)
	check.OK(t, errors.Join(errA, errB))
	check.Equal(t, "the same model", bytes.Equal(a, b), true)

	r := simulate(t, tinyRecipe, "code.model="+strconv.Quote(whole))
	if r.BLERCI[1] > 0.01 { // half of what the simplex gives
		t.Errorf("block error rate %.3g", r.BLER)
	}
	check.Near(t, "power", *r.TXPower, 1, 0.02)
	check.Near(t, "feedback power", *r.FeedbackPower, 1, 0.02)
}

func TestTrainingRefusals(t *testing.T) {
	for set, want := range map[string]string{
		"train.widht=3":                                  `did you mean "width"`,
		"train.k=20":                                     "output: sigmoid",
		"train.init=feedback-mlp":                        "does not fit",
		"train={active: true, architecture: gru}":        "need architecture: mlp",
		"train={active: true, open_loop: true}":          "comes in time",
		"train.lowest_snr_db=0":                          "go together",
		"train={lowest_snr_db: 3, highest_snr_db: 1}":    "must be above",
		"train={lowest_snr_db: -20, highest_snr_db: 20}": "at most 20 dB",
		"train={k: 9, pitfalls: 10}":                     "k of at most 8",
		"code=uncoded":                                   "nothing to learn",
		"rx=[{type: fir, taps: [0.1, 1]}]":               "neighbouring blocks",
		"train={width: 1000, batch: 500000}":             "GiB",
	} {
		check.Refused(t, trainTo(t.Context(), filepath.Join(t.TempDir(), "m"), nil, set), want)
	}
	_, err := plantest.Try("feedback-mlp", "feedback=[{type: delay, rounds: 2}]")
	check.Refused(t, err, "allows a feedback delay of 1 rounds")
	_, err = plantest.Try("feedback-mlp", "code.message_bits=7")
	check.Refused(t, err, "multiple")
}

func TestVersion1ModelStillDecodes(t *testing.T) {
	r := simulate(t, tinyRecipe, "code.model="+plantest.Fixture("model-v1.safetensors"))
	check.Near(t, "errors", float64(r.BlockErrors), 93, 2) // CPUs round differently
}

func TestVersion2ModelStillDecodes(t *testing.T) {
	r := simulate(t, tinyRecipe, "code.model="+plantest.Fixture("model-v2.safetensors"))
	check.Near(t, "errors", float64(r.BlockErrors), 172, 2)
}

func TestLearningFromAPairOfRecordings(t *testing.T) {
	in := func(name string) string { return strconv.Quote(filepath.Join(t.TempDir(), name)) }
	sent, received, model := in("sent.cf32"), in("received.cf32"), filepath.Join(t.TempDir(), "model")
	short := []string{"channel.fiber.spans=4", "channel.fiber.launch_dbm=6", "channel.fiber.steps=10",
		"stop.samples=2e4"}
	simulate(t, "fiber-dbp", append(short, "tx=[{type: record, path: "+sent+"}, {type: pulse}]",
		"rx=[{type: record, path: "+received+"}]")...)

	c, err := plan.Parse("test", "rx: [{type: ldbp, spans: 4, beta2: 21.683, launch_dbm: 6, bandwidth: 21.4G}, "+
		"{type: matched-filter}]\n"+
		"train: {taps: [7], steps: 30, sent: "+sent+", received: "+received+"}")
	check.OK(t, err)
	_, err = Train(t.Context(), c, Options{Output: outfile.Target{Path: model}})
	check.OK(t, err)
	learned := simulate(t, "fiber-ldbp", append(short, "seed=2", "rx.ldbp.model="+strconv.Quote(model))...)
	designed := simulate(t, "fiber-dbp", append(short, "seed=2", "rx.dbp.filter=least-squares", "rx.dbp.taps=7")...)
	if *learned.SNRdB < *designed.SNRdB+1 {
		t.Errorf("learning gave %.1f dB, and least squares %.1f", *learned.SNRdB, *designed.SNRdB)
	}
}

func TestGradientsOfEveryTaskEqualFiniteDifferences(t *testing.T) {
	for _, c := range [][2]string{
		{plantest.OverImpulses("type: autoencoder", 0.1), "{hidden: [8]}"},
		{plantest.OverAWGN("type: gam, oversampling: 2", 5), "{hidden: [8], output: sigmoid}"},
		{plantest.OverAWGN("type: bch, n: 15, k: 7, decoder: rrd, iterations: 5", 2), "{sharing: full}"},
		{plantest.OverAWGN("type: bch, n: 15, k: 7, decoder: bp, iterations: 3", 2), "{sharing: shared}"},
	} {
		config, err := plan.Parse("test", c[0])
		check.OK(t, err)
		config, err = config.With("--set", "train="+c[1])
		check.OK(t, err)
		_, built, err := newTask(t.Context(), config)
		check.OK(t, err)
		task, ok := built.(training.Differentiable)
		check.Equal(t, "it has a gradient", ok, true)
		task.Params().Initialise(1)
		step := training.Step{Batch: 2 * layers.Tile}
		values := task.Params().Values
		grad, ignored := make([]float32, len(values)), make([]float32, len(values))
		task.Gradient(step, grad)
		for _, tensor := range task.Params().Tensors {
			direction := tensor.In(grad)
			if slope := math.Sqrt(dsp.Dot(direction, direction)); slope > 0 {
				const h = 2e-3
				dsp.AddScaled(tensor.In(values), direction, float32(h/slope))
				above := task.Gradient(step, ignored).Loss
				dsp.AddScaled(tensor.In(values), direction, float32(-2*h/slope))
				below := task.Gradient(step, ignored).Loss
				dsp.AddScaled(tensor.In(values), direction, float32(h/slope))
				check.Near(t, c[0]+tensor.Name, slope, (above-below)/(2*h), 0.03*slope+2e-5*max(1, above))
			} else if !tensor.Frozen && tensor.Name != "mixing" {
				t.Errorf("%s: %s has no gradient", c[0], tensor.Name)
			}
		}
	}
}

func TestTrainingAcceptsAModemThatIsOff(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model")
	check.OK(t, trainTo(t.Context(), path, nil, "modem=false", "train.steps=2", "train.calibration=1e4"))
	check.Refused(t, trainTo(t.Context(), path, nil, "modem=true"), "remove the modem")
}
