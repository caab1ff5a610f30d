package cmd

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/pipeline"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages/param"
)

// remoteFlags say which running link a command is for.
type remoteFlags struct {
	broker brokerFlags
	link   string
	json   bool
}

type remoteAction func(ctx context.Context, link *pipeline.Remote, args []string) error

func (f *remoteFlags) command(use, short string, args cobra.PositionalArgs, action remoteAction) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(_ *cobra.Command, args []string) error {
		ctx, stop := untilSignal()
		defer stop()
		link, err := f.broker.dial(ctx, f.link)
		if err != nil {
			return err
		}
		defer link.Close()
		return action(ctx, link, args)
	}}
}

func ctlCommand() *cobra.Command {
	f := &remoteFlags{}
	c := &cobra.Command{
		Use:     "ctl",
		Short:   "Inspect and change a running link",
		Example: "  iqloop ctl status\n  iqloop ctl set channel.awgn.snr_db=3 --ramp 2s\n  iqloop ctl stop",
		Args:    cobra.NoArgs,
		RunE:    func(c *cobra.Command, _ []string) error { return c.Help() },
	}
	f.broker.add(c, &f.link, runningHelp, time.Second)
	c.Flags().BoolVar(&f.json, "json", false, "print JSON")
	c.PersistentFlags().AddFlagSet(c.Flags())
	c.AddCommand(
		f.command("status", "Print the report so far", cobra.NoArgs, f.status),
		f.command("get [PATH]", "Print settings with their present values", cobra.MaximumNArgs(1), f.get),
		f.setCommand(),
		f.command("scenario", "Print the changes so far as a scenario, in CSV", cobra.NoArgs, f.scenario),
		f.command("stop", "End the run in good order", cobra.NoArgs, func(ctx context.Context, link *pipeline.Remote, _ []string) error {
			return link.Stop(ctx)
		}),
	)
	return c
}

func (f *remoteFlags) status(ctx context.Context, link *pipeline.Remote, _ []string) error {
	report, err := link.Status(ctx, false)
	if err != nil {
		return err
	}
	return newConsole(true, 0).report(report, f.json)
}

func (f *remoteFlags) get(ctx context.Context, link *pipeline.Remote, args []string) error {
	settings, err := link.Get(ctx)
	if err != nil {
		return err
	}
	if len(args) == 0 {
		return printSettings(settings, f.json)
	}
	var paths []string
	for _, s := range settings {
		paths = append(paths, s.Path)
	}
	settings = slices.DeleteFunc(settings, func(s pipeline.Setting) bool { return !strings.HasPrefix(s.Path+".", args[0]+".") })
	switch {
	case len(settings) == 0:
		return fmt.Errorf("the link has no %q%s", args[0], suggest.Nearest(args[0], paths))
	case len(settings) == 1 && !f.json:
		_, err = fmt.Println(settings[0].Value)
		return err
	}
	return printSettings(settings, f.json)
}

func (f *remoteFlags) setCommand() *cobra.Command {
	var at, ramp string
	c := f.command("set PATH=VALUE...", "Change live parameters, and print the sample at which each takes effect", cobra.MinimumNArgs(1),
		func(ctx context.Context, link *pipeline.Remote, args []string) error {
			var seconds [2]float64
			for i, flag := range [][2]string{{"--at", at}, {"--ramp", ramp}} {
				value, err := param.Param{Kind: param.Seconds, Max: 1e9}.Parse(cmp.Or(flag[1], "0"))
				if seconds[i] = value.Number; err != nil {
					return fmt.Errorf("%s: %w", flag[0], err)
				}
			}
			changes, err := link.Set(ctx, seconds[0], seconds[1], args...)
			for _, change := range changes {
				if f.json {
					err = cmp.Or(err, printJSON(change))
				} else if change.Ramp > 0 {
					fmt.Printf("%s ramps to %g from sample %d to %d\n", change.Path, change.Value, change.Sample, change.Sample+change.Ramp)
				} else {
					fmt.Printf("%s is %g from sample %d\n", change.Path, change.Value, change.Sample)
				}
			}
			return err
		})
	c.Flags().StringVar(&at, "at", "", "signal `time` at which to change, such as 90s (default: at once)")
	c.Flags().StringVar(&ramp, "ramp", "", "`time` to get there in a straight line (default: a step)")
	return c
}

func (f *remoteFlags) scenario(ctx context.Context, link *pipeline.Remote, _ []string) error {
	changes, err := link.Scenario(ctx)
	if err != nil {
		return err
	} else if f.json {
		return printJSON(append([]pipeline.Change{}, changes...))
	}
	_, err = fmt.Print(pipeline.ScenarioCSV(changes))
	return err
}
