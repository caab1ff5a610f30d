// Package training holds what every trainable model shares: the Task that it
// offers to the training loop, the channel that it learns through (Chain, or
// Pair for a stage of the receiver), and the dealing of a batch to the cores.
// The loop itself is in internal/learn.
//
// Chain differentiates the channel by the chain rule, with the noise held
// fixed. Its importance sampling is described at Inflation.
package training

import (
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model"
)

// Step tells a task which batch to draw. The data must depend only on this, the
// seed and the memory of a Remembering task, so that a resumed training equals an unbroken one.
type Step struct {
	Number int     // counted from 0
	Batch  int     // examples to draw; a task may round it up
	Done   float64 // the share of all steps that came before this one
	Share  float64 // the share of all steps that one step is
}

// Score is how well a batch went, as means over its examples.
type Score struct {
	Loss      float64
	ErrorRate float64 // negative where it has no meaning
}

// Context is what the link offers a task. A code gets the chains, and a stage
// of the receiver gets Pair.
type Context struct {
	Seed uint64

	// Forward and Feedback return new copies of the link's chains, each for one goroutine.
	Forward, Feedback func() (*Chain, error)
	// Noise is the power that the forward chains add.
	Noise float64
	// Delay is how many rounds late the feedback comes.
	Delay int

	// Pair makes or reads the samples to learn from, which may take long.
	Pair func() (Pair, error)
}

// Task is something to learn. Each is also a Differentiable or a Solver.
type Task interface {
	// Params returns the weights, which training changes in place.
	Params() *layers.Params
	// Finish completes the weights after the last step.
	Finish(s Step)
	// Model returns the weights as a file, which shares their memory.
	Model() *model.File
}

// Differentiable is a Task that Adam trains.
type Differentiable interface {
	Task
	// Gradient adds the gradient of a batch's mean loss to grad, which is laid out as the Params are.
	Gradient(s Step, grad []float32) Score
}

// Remembering is a Task whose batches also depend on what it has met so far.
type Remembering interface {
	// Memory returns that, without a copy, for a checkpoint to save and restore.
	Memory() []float32
}

// Solver is a Task that takes its own steps.
type Solver interface {
	Task
	// Begin sets the weights that it starts from.
	Begin()
	// Improve takes one step. The loss is not finite if the step failed.
	Improve(s Step) Score
}

// Checked is a Task that can tell whether its training has worked.
type Checked interface {
	Task
	// Check follows Finish. With an error no model is written, and a warning that is
	// not empty goes to the user.
	Check() (warning string, err error)
}
