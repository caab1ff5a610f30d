package cmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/sweep"
	"github.com/iqloop/iqloop/stages/pipeline"
)

func simCommand() *cobra.Command {
	var flags configFlags
	var sweeps []string
	c := &cobra.Command{
		Use:     "sim CONFIG",
		Short:   "Run a link in one process, on all cores, with the free clock",
		Example: "  iqloop sim feedback --set stop.blocks=1e8\n  iqloop sim qam --sweep channel.awgn.ebn0_db=0:12:2",
		RunE: func(_ *cobra.Command, args []string) error {
			config, err := flags.load(args[0])
			if err != nil {
				return err
			}
			ctx, stop := untilSignal()
			defer stop()
			out := newConsole(flags.quiet, 10*time.Second)
			if len(sweeps) > 0 {
				return runSweep(ctx, config, sweeps, out, flags.json)
			}
			report, err := simulate(ctx, config, out)
			if err != nil {
				return err
			}
			return out.report(report, flags.json)
		},
	}
	flags.add(c)
	c.Flags().StringArrayVar(&sweeps, "sweep", nil, "run for each value: `PATH=A:B:STEP` or PATH=A,B,C; several make a grid")
	return c
}

func simulate(ctx context.Context, config *pipeline.Config, out *console) (pipeline.Report, error) {
	link, err := config.Check()
	if err != nil {
		return pipeline.Report{}, err
	}
	out.watch(link)
	defer out.warnings(link)
	defer out.clear()
	if link.Endless() {
		out.info("the config has no stop rule, so this runs until Ctrl-C")
	}
	return link.Simulate(ctx, out.progress)
}

func runSweep(ctx context.Context, config *pipeline.Config, sweeps []string, out *console, asJSON bool) error {
	grid, err := sweep.Parse(sweeps)
	if err != nil {
		return err
	}
	// A bad point should not come to light after hours of good ones.
	points := make([]*pipeline.Config, grid.Len())
	for i := range points {
		if points[i], err = config.With("--sweep", grid.Assignments(i)...); err != nil {
			return err
		}
		if link, err := points[i].Check(); err != nil {
			return err
		} else if files := link.Outputs(); len(files) > 0 {
			return fmt.Errorf("--sweep: every point would write %s; remove it, as with --set sink=discard", files[0])
		} else if link.Endless() {
			return errors.New("--sweep: the first point would never end; add a rule such as --set stop.samples=1e7")
		}
	}
	for i, point := range points {
		report, err := simulate(ctx, point, out)
		if err != nil {
			return err
		}
		if report.Sweep = grid.Values(i); asJSON {
			err = printJSON(report)
		} else {
			_, err = fmt.Print(sweepRow(grid, report, i == 0))
		}
		if err != nil {
			return err
		} else if report.Interrupted {
			return errInterrupted
		}
	}
	return nil
}

// sweepRow returns a point's line of the table, after the heading if it is the first.
func sweepRow(grid sweep.Grid, r pipeline.Report, first bool) string {
	var heading, row string
	column := func(name string, width int, text string) {
		width = max(width, len(name))
		heading, row = heading+fmt.Sprintf("%*s  ", width, name), row+fmt.Sprintf("%*s  ", width, text)
	}
	for _, axis := range grid {
		column(axis.Path, 6, fmt.Sprint(r.Sweep[axis.Path]))
	}
	if r.ErrorRates != nil {
		column("blocks", 13, grouped(r.Blocks))
		column("errors", 10, grouped(r.BlockErrors))
		column("bler", 8, fmt.Sprintf("%.2e", r.BLER))
		column("95% interval", 20, fmt.Sprintf("%.2e to %.2e", r.BLERCI[0], r.BLERCI[1]))
		column("theory", 8, theoryText(r, ""))
		column("ber", 8, fmt.Sprintf("%.2e", r.BER))
	} else if column("samples", 13, grouped(r.Samples.Received)); r.SNRdB != nil {
		column("snr_db", 6, fmt.Sprintf("%.2f", *r.SNRdB))
	}
	if r.TXPower != nil {
		column("tx_power", 6, fmt.Sprintf("%.4f", *r.TXPower))
	}
	if row = row[:len(row)-2] + "\n"; first {
		return heading[:len(heading)-2] + "\n" + row
	}
	return row
}
