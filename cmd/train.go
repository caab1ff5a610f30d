package cmd

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/learn"
)

func trainCommand() *cobra.Command {
	var flags configFlags
	var options learn.Options
	c := &cobra.Command{
		Use:   "train CONFIG -o FILE",
		Short: "Train the config's learned part through its own chains",
		Long: "Train the config's learned part through its own chains, as its train section says.\n" +
			"Checkpoints go to FILE.checkpoint, and the same command resumes from one.",
		Example: "  iqloop train feedback-mlp -o mine.safetensors --set channel.awgn.snr_db=0\n" +
			"  iqloop sim feedback-mlp --set code.model=mine.safetensors --set channel.awgn.snr_db=0",
		RunE: func(_ *cobra.Command, args []string) error { return runTrain(args[0], flags, options) },
	}
	flags.add(c)
	c.Flags().StringVarP(&options.Output.Path, "output", "o", "", "the model `FILE` to write, in safetensors format")
	c.Flags().DurationVar(&options.Interval, "checkpoint-every", 30*time.Second, "time between checkpoints")
	cobra.CheckErr(c.MarkFlagRequired("output"))
	return c
}

// trainingResult is what --json prints. Loss and ErrorRate are means over recent
// steps, on training data.
type trainingResult struct {
	Step      int     `json:"step"`
	Steps     int     `json:"steps"`
	Examples  int64   `json:"examples"`
	Loss      float64 `json:"loss"`
	ErrorRate float64 `json:"training_error_rate"` // negative where it has no meaning
}

func runTrain(name string, flags configFlags, options learn.Options) error {
	config, err := flags.load(name)
	if err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	out := newConsole(flags.quiet, 10*time.Second)
	options.Output.Overwrite = flags.force
	options.Report = trainingProgress(out)
	options.Warn = out.warn

	result, err := learn.Train(ctx, config, options)
	out.clear()
	if err != nil {
		return err
	}
	if flags.json {
		return printJSON(trainingResult{
			Step:      result.Step,
			Steps:     result.Steps,
			Examples:  result.Examples,
			Loss:      result.Loss,
			ErrorRate: result.ErrorRate,
		})
	}
	fmt.Printf("wrote %s after %s examples; %s\n", options.Output.Path, grouped(result.Examples), scoreText(result))
	return nil
}

func scoreText(p learn.Progress) string {
	if p.ErrorRate < 0 {
		return fmt.Sprintf("loss %.3g", p.Loss)
	}
	return fmt.Sprintf("loss %.2e, training errors %.1e", p.Loss, p.ErrorRate)
}

// trainingProgress returns a function that shows each step. It takes the speed
// from the first step that it sees, which may be that of a checkpoint.
func trainingProgress(out *console) func(learn.Progress) {
	var first learn.Progress
	var began time.Time
	return func(p learn.Progress) {
		if began.IsZero() {
			first = p
			began = time.Now()
			if p.Step > 1 {
				out.info(fmt.Sprintf("resuming from the checkpoint at step %d", p.Step-1))
			}
			return
		}
		out.status(func() string {
			speed := float64(p.Examples-first.Examples) / time.Since(began).Seconds()
			left := time.Duration(float64(p.Total-p.Examples)/speed) * time.Second
			return fmt.Sprintf("step %d/%d, ETA %v, %.0f/s, %s", p.Step, p.Steps, left, speed, scoreText(p))
		})
	}
}
