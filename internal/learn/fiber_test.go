package learn

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan/plantest"
)

// trainFiber trains an example's ldbp on a short run, and returns the model's path and any warning.
func trainFiber(t *testing.T, example string, sets ...string) (path, warning string, err error) {
	t.Helper()
	quick := []string{"train.symbols=2e4", "train.batch=1024", "train.final_batch=1024"}
	config, err := plantest.Config(example, slices.Concat(quick, sets)...)
	check.OK(t, err)
	path = filepath.Join(t.TempDir(), "model")
	options := Options{Output: outfile.Target{Path: path}, Warn: func(text string) { warning = text }}
	_, err = Train(t.Context(), config, options)
	return path, warning, err
}

// The model is trained on one draw of the PMD, and used on another.
func TestLearningThroughPMD(t *testing.T) {
	link := []string{"channel.fiber.spans=4", "channel.fiber.launch_dbm=9", "channel.fiber.steps=5",
		"channel.fiber.pmd=0.3", "stop.samples=2e4"}
	model, warning, err := trainFiber(t, "fiber-dual-ldbp", append(link, "train.steps=30")...)
	check.OK(t, err)
	check.Equal(t, "warning", warning, "")

	learned := simulate(t, "fiber-dual-ldbp", append(link, "seed=2", "rx.ldbp.model="+strconv.Quote(model))...)
	linear := simulate(t, "fiber-dual-linear", append(link, "seed=2")...)
	if *learned.SNRdB < *linear.SNRdB+6 {
		t.Errorf("learning gave %.1f dB, and the linear receiver %.1f", *learned.SNRdB, *linear.SNRdB)
	}
}

// Twenty-five least-squares filters of 5 taps give nothing like the symbols, and from
// there the steps lead to silence.
func TestTrainingRecoversFromFiltersThatStartTooShort(t *testing.T) {
	link := []string{"channel.fiber.beta2=-21.683", "channel.fiber.steps=2", "stop.samples=1e4"}
	model, _, err := trainFiber(t, "fiber-ldbp-77",
		append(link, "train.taps=[5]", "train.neighbours=0", "train.steps=4")...)
	check.OK(t, err)
	if r := simulate(t, "fiber-ldbp-77", append(link, "rx.ldbp.model="+strconv.Quote(model))...); *r.SNRdB < 20 {
		t.Errorf("the model gives %.1f dB", *r.SNRdB)
	}
}

func TestACollapsedTrainingFailsAndLeavesNoFile(t *testing.T) {
	model, _, err := trainFiber(t, "fiber-ssmf-ldbp", "channel.fiber.spans=8", "channel.fiber.steps=1",
		"train.taps=[1]", "train.steps=10")
	check.Refused(t, err, "training collapsed", "raise train.taps")
	for _, path := range []string{model, model + ".checkpoint"} {
		_, err = os.Stat(path)
		check.Equal(t, path+" is absent", errors.Is(err, fs.ErrNotExist), true)
	}
}

func TestAPoorModelGetsAWarning(t *testing.T) {
	_, warning, err := trainFiber(t, "fiber-ssmf-ldbp", "channel.fiber.spans=2", "channel.fiber.steps=1",
		"train.taps=[3]", "train.steps=20")
	check.OK(t, err)
	check.Mentions(t, warning, "where cdc gives", "raise train.taps")
}
