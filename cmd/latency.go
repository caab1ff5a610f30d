package cmd

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/latency"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/stats"
	"github.com/iqloop/iqloop/internal/supervise"
)

// latencyFlags are the flags of latency, with the console that it prints on.
type latencyFlags struct {
	configFlags
	broker       brokerFlags
	probes       latency.Probes
	sink, source string
	frames       []int
	running      bool
	histogram    string

	out *console
}

func latencyCommand() *cobra.Command {
	flags := &latencyFlags{}
	c := &cobra.Command{
		Use:   "latency [CONFIG]",
		Short: "Measure the delay through a device, or through the link itself",
		Long: "Send probes, find them again by correlation, and report the delay in samples and in wall time, " +
			"and the carrier offset.\n" +
			"With --sink and --source, or a config whose sink and source are devices, " +
			"the probes go through what lies between those.\n" +
			"Otherwise they go through the config's own link, whose time is split by hop and stage.",
		Example: "  iqloop latency --frames 64,256,1024,4096\n" +
			"  iqloop latency --sink zmq:address=5556 --source zmq:address=5555 --rate 1M\n" +
			"  iqloop latency --running --nats nats://host:4222",
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			ctx, stop := untilSignal()
			defer stop()
			flags.out = newConsole(flags.quiet, time.Hour)
			name := "latency" // the built-in example
			if len(args) > 0 {
				name = args[0]
			}
			return flags.run(ctx, name)
		},
	}
	flags.addFlags(c)
	flags.broker.add(c, &flags.link, "`URL` of a broker to use in place of the built-in one", 10*time.Second)
	c.Flags().StringVar(&flags.sink, "sink", "", "where the probes go: `TYPE:KEY=VALUE,...` or YAML")
	c.Flags().StringVar(&flags.source, "source", "", "where they come back: `TYPE:KEY=VALUE,...` or YAML")
	c.Flags().IntVar(&flags.probes.Count, "count", 100, "probes to send")
	c.Flags().IntVar(&flags.probes.Length, "probe-length", 1024,
		"`samples` in a probe; a longer one is found at a lower SNR")
	c.Flags().DurationVar(&flags.probes.Interval, "interval", 20*time.Millisecond, "time from one probe to the next")
	c.Flags().DurationVar(&flags.probes.MaxDelay, "max-delay", 500*time.Millisecond, "the longest delay to look for")
	c.Flags().IntSliceVar(&flags.frames, "frames", nil,
		"frame `sizes` to try on the link itself, each also for its highest rate")
	c.Flags().BoolVar(&flags.running, "running", false, "ask a link that is already running, perhaps on other hosts")
	c.Flags().StringVar(&flags.histogram, "histogram", "", "write the histograms to a `file`, as an HdrHistogram log")
	return c
}

// run measures once for each frame size, and prints each result as it comes.
func (f *latencyFlags) run(ctx context.Context, name string) error {
	log := outfile.Target{Path: f.histogram, Overwrite: f.force}
	if f.histogram != "" {
		if err := log.Check(); err != nil {
			return err
		}
	}
	frames := f.frames
	if len(frames) == 0 {
		frames = []int{0} // the config's own size
	}

	var histograms []stats.Tagged
	for i, frame := range frames {
		result, err := f.measure(ctx, name, frame)
		f.out.clear()
		if err != nil {
			return err
		}
		histograms = append(histograms, result.Tagged(len(frames) > 1)...)
		if err := f.print(result, i == 0); err != nil {
			return err
		}
	}

	if f.histogram == "" {
		return nil
	}
	text, err := stats.Log(histograms)
	if err != nil {
		return err
	}
	return log.Write(text)
}

// measure chooses what to measure: a running link, a device, or the config's own link.
func (f *latencyFlags) measure(ctx context.Context, name string, frame int) (latency.Result, error) {
	if f.running {
		return f.askRunning(ctx)
	}
	config, err := f.config(name, frame)
	if err != nil {
		return latency.Result{}, err
	}
	checked, err := config.Check()
	if err != nil {
		return latency.Result{}, err
	}
	if err := checked.CheckLive(); err != nil {
		return latency.Result{}, err
	}
	if checked.Scene != nil {
		return latency.Result{}, errors.New(name + " is a scene, and latency measures a link")
	}
	link := latency.Planned{Plan: checked, Warn: f.out.warn}
	if link.Surrounds() {
		f.out.watch(checked)
		return f.probes.ThroughDevice(ctx, link, f.broker.Wait)
	}
	if f.sink != "" || f.source != "" {
		return latency.Result{}, errors.New("--sink and --source go together, and must each be a radio or a socket")
	}

	run := func(settings ...string) (report.Report, error) { return f.runWith(ctx, name, config, settings) }
	result, err := f.probes.ThroughLink(link, run)
	if err != nil || frame == 0 {
		return result, err
	}
	result.MaxMSPS, err = latency.HighestRate(frame, run)
	return result, err
}

// config loads a config, and puts in --sink, --source and the frame size unless that is zero.
func (f *latencyFlags) config(name string, frame int) (*plan.Config, error) {
	config, err := f.load(name)
	if err == nil && f.sink != "" {
		config, err = config.WithValue("--sink "+f.sink, "sink", stageYAML(f.sink))
	}
	if err == nil && f.source != "" {
		config, err = config.WithValue("--source "+f.source, "source", stageYAML(f.source))
	}
	if err == nil && frame != 0 {
		config, err = config.WithValue("--frames", "frame", strconv.Itoa(frame))
	}
	return config, err
}

// runWith runs a config as processes, with some of its settings replaced.
func (f *latencyFlags) runWith(
	ctx context.Context, name string, config *plan.Config, settings []string,
) (report.Report, error) {
	config, err := config.With("latency:", settings...)
	if err != nil {
		return report.Report{}, err
	}
	link, err := config.Check()
	if err != nil {
		return report.Report{}, err
	}
	job := supervise.Job{Name: name, Histograms: true}
	outcome, err := launch(ctx, job, link, f.broker, f.out, func(string) {})
	if err == nil && outcome.Interrupted {
		return outcome, errInterrupted
	}
	return outcome, err
}

func (f *latencyFlags) askRunning(ctx context.Context) (latency.Result, error) {
	link, err := f.broker.dial(ctx, f.link)
	if err != nil {
		return latency.Result{}, err
	}
	defer link.Close()
	outcome, err := link.Status(ctx, true)
	if err != nil {
		return latency.Result{}, err
	}
	return latency.FromReport(outcome, 0, 0), nil
}
