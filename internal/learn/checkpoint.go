package learn

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/model/training"
	"github.com/iqloop/iqloop/internal/outfile"
)

// A checkpoint is a model file with Adam's moments as two more tensors, and whatever
// else the training remembers. One more key of its metadata holds the steps that are
// done, and the steps that Adam took.
const (
	meanTensor   = "adam.mean"
	squareTensor = "adam.square"
	axesTensor   = "soap.axes"
	memoryTensor = "task.memory"
	stepsKey     = "checkpoint"
)

func (l *loop) checkpointPath() string { return l.Output.Path + ".checkpoint" }

// memories returns what the training remembers beside the weights and Adam's moments, by its tensor's name.
func (l *loop) memories() map[string][]float32 {
	memories := map[string][]float32{}
	if l.soap != nil && len(l.soap.Axes) > 0 {
		memories[axesTensor] = l.soap.Axes
	}
	if task, ok := l.task.(training.Remembering); ok && len(task.Memory()) > 0 {
		memories[memoryTensor] = task.Memory()
	}
	return memories
}

// checkpoint saves all that resume needs.
func (l *loop) checkpoint() error {
	file := l.model()
	file.Metadata[stepsKey] = fmt.Sprint(l.progress.Step, l.adam.Steps)
	file.Tensors[meanTensor] = model.Tensor{Shape: []int{len(l.adam.Mean)}, Values: l.adam.Mean}
	file.Tensors[squareTensor] = model.Tensor{Shape: []int{len(l.adam.Square)}, Values: l.adam.Square}
	for name, values := range l.memories() {
		file.Tensors[name] = model.Tensor{Shape: []int{len(values)}, Values: values}
	}
	return writeModel(file, outfile.Target{Path: l.checkpointPath(), Overwrite: true})
}

// resume takes up the checkpoint, if there is one.
func (l *loop) resume() error {
	_, err := os.Stat(l.checkpointPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	file, err := model.Open(l.checkpointPath())
	if err != nil {
		return fmt.Errorf("%w; remove it to start again", err)
	}
	if file.Metadata["config"] != l.Config {
		return fmt.Errorf("%s belongs to a training with another config; remove it, or choose another output",
			file.Name)
	}

	l.adam.Mean = file.Tensors[meanTensor].Values
	l.adam.Square = file.Tensors[squareTensor].Values
	size := len(l.task.Params().Values)
	hasMoments := len(l.adam.Mean) == size && len(l.adam.Square) == size
	for name, values := range l.memories() {
		stored := file.Tensors[name].Values
		hasMoments = hasMoments && len(stored) == len(values)
		copy(values, stored)
	}

	_, err = fmt.Sscan(file.Metadata[stepsKey], &l.progress.Step, &l.adam.Steps)
	hasSteps := err == nil && l.progress.Step >= 0 && l.adam.Steps >= 0

	if !hasMoments || !hasSteps {
		return fmt.Errorf("%s lacks the optimiser's state; remove it to start again", file.Name)
	}
	return file.Fill(l.task.Params())
}

func (l *loop) removeCheckpoint() error {
	err := os.Remove(l.checkpointPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
