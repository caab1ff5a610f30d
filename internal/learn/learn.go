// Package learn trains the learned part of a link. It runs the steps of a
// training.Task on a schedule, reports progress, keeps a checkpoint that a later
// run resumes from, and writes the model file.
//
// A task that gives gradients is trained by layers.Adam or layers.Soap, and a solver
// takes its own steps. The mathematics of each model is under internal/model.
package learn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/stages/param"
)

const (
	// maxFailures is how many steps in a row may fail before a training has diverged.
	maxFailures = 20

	// The reported score is a running mean that remembers one part in
	// memoryParts of the steps, and at least leastMemory steps.
	memoryParts = 50
	leastMemory = 20
)

// Progress is the state of a training.
type Progress struct {
	Step, Steps    int   // done, and in all
	Examples       int64 // in the steps so far
	Total          int64 // examples in all the steps
	training.Score       // averaged over recent steps
}

// Options says how to train and where the result goes.
type Options struct {
	Values   param.Values // the train section, with the keys of recipe.Common
	Seed     uint64
	Config   string // stored in the model, and compared on resuming
	Output   outfile.Target
	Interval time.Duration  // between checkpoints
	Report   func(Progress) // called after every step, unless nil
	Warn     func(string)   // hears of a model that is suspect, unless nil
}

// ErrInterrupted means that training stopped early, and left a checkpoint.
var ErrInterrupted = errors.New("training was interrupted; the same command resumes it")

// loop is a training in progress.
type loop struct {
	Options
	task     training.Task
	schedule schedule
	adam     *layers.Adam
	soap     *layers.Soap // nil unless the recipe asks for it; adam is then a part of it
	progress Progress
	averaged float64 // how many steps the score in progress is a mean of
}

// Run trains a task and writes its model. It resumes from OUTPUT.checkpoint if an
// earlier run left one. If ctx ends first, it leaves one and returns ErrInterrupted.
func Run(ctx context.Context, task training.Task, options Options) (Progress, error) {
	l := &loop{
		Options:  options,
		task:     task,
		schedule: newSchedule(options.Values),
		adam:     &layers.Adam{Decay: options.Values.Float("weight_decay"), Clip: options.Values.Float("clip")},
	}
	if options.Values.Text("optimizer") == "soap" {
		l.soap = layers.NewSoap(task.Params(), *l.adam)
		l.adam = &l.soap.Adam
	}
	if err := l.begin(); err != nil {
		return Progress{}, err
	}
	if err := l.descend(ctx); err != nil {
		return l.progress, err
	}

	task.Finish(l.schedule.step(l.progress.Steps))
	if err := l.check(); err != nil {
		return l.progress, errors.Join(err, l.removeCheckpoint()) // it would only resume to the same end
	}
	if err := writeModel(l.model(), options.Output); err != nil {
		return l.progress, err
	}
	err := l.removeCheckpoint()
	return l.progress, err
}

// begin sets the weights and the progress that the first step starts from.
func (l *loop) begin() error {
	if err := l.Output.Check(); err != nil {
		return err
	}

	l.task.Params().Initialise(l.Seed)
	if solver, ok := l.task.(training.Solver); ok {
		solver.Begin()
		// A solver never calls Adam, but every checkpoint holds Adam's moments.
		size := len(l.task.Params().Values)
		l.adam.Mean = make([]float32, size)
		l.adam.Square = make([]float32, size)
	}
	if l.Values.Has("init") {
		if err := l.startFrom(l.Values.Text("init")); err != nil {
			return l.Values.Fail("init", err)
		}
	}
	if err := l.resume(); err != nil {
		return err
	}

	l.progress.Steps = l.schedule.steps
	l.progress.Total = l.schedule.examples(l.progress.Steps)
	l.progress.Examples = l.schedule.examples(l.progress.Step)
	return nil
}

// startFrom takes the weights of another model.
func (l *loop) startFrom(name string) error {
	file, err := model.Open(name)
	if err != nil {
		return err
	}
	return file.Fill(l.task.Params())
}

// descend takes the steps that remain.
func (l *loop) descend(ctx context.Context) error {
	grad := make([]float32, len(l.task.Params().Values))
	saved := time.Now()
	failures := 0
	for l.progress.Step < l.progress.Steps {
		step := l.schedule.step(l.progress.Step)
		score, ok := l.improve(step, grad)
		if ok {
			failures = 0
			l.average(score)
		} else {
			failures++
		}
		if failures == maxFailures {
			return fmt.Errorf("training diverged at step %d; lower train.learning_rate", step.Number)
		}

		l.progress.Step++
		l.progress.Examples += int64(step.Batch)
		if l.Report != nil {
			l.Report(l.progress)
		}

		interrupted := ctx.Err() != nil
		if interrupted || time.Since(saved) > l.Interval {
			if err := l.checkpoint(); err != nil {
				return err
			}
			saved = time.Now()
		}
		if interrupted {
			return ErrInterrupted
		}
	}
	return nil
}

// improve takes one step, with grad as scratch space. It returns false if the
// step met numbers that are not finite, and so left the weights alone.
func (l *loop) improve(step training.Step, grad []float32) (score training.Score, ok bool) {
	switch task := l.task.(type) {
	case training.Solver:
		score = task.Improve(step)
		ok = score.Loss < math.Inf(1)
	case training.Differentiable:
		clear(grad)
		score = task.Gradient(step, grad)
		if l.soap != nil {
			ok = l.soap.Step(task.Params(), grad, l.schedule.rate(step))
		} else {
			ok = l.adam.Step(task.Params(), grad, l.schedule.rate(step))
		}
	}
	return score, ok
}

// average takes a step's score into the running mean.
func (l *loop) average(score training.Score) {
	memory := max(leastMemory, float64(l.progress.Steps)/memoryParts)
	l.averaged = min(l.averaged+1, memory)
	l.progress.Loss += (score.Loss - l.progress.Loss) / l.averaged
	l.progress.ErrorRate += (score.ErrorRate - l.progress.ErrorRate) / l.averaged
}

// check asks a task that can tell whether its model is of any use.
func (l *loop) check() error {
	checked, ok := l.task.(training.Checked)
	if !ok {
		return nil
	}
	warning, err := checked.Check()
	if warning != "" && l.Warn != nil {
		l.Warn(warning)
	}
	return err
}

// model returns the task's model, with a record of how it was trained.
func (l *loop) model() *model.File {
	file := l.task.Model()
	file.Metadata["config"] = l.Config
	file.Metadata["seed"] = strconv.FormatUint(l.Seed, 10)
	file.Metadata["examples"] = strconv.FormatInt(l.progress.Examples, 10)
	return file
}

func writeModel(file *model.File, target outfile.Target) error {
	data, err := file.Encode()
	if err != nil {
		return err
	}
	return target.Write(data)
}
