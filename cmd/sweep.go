package cmd

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/sim"
	"github.com/iqloop/iqloop/internal/sweep"
)

// sweep runs each point of the grid that the results do not have yet, and prints it.
func (s *simulator) sweep(ctx context.Context, config *plan.Config) error {
	grid, err := sweep.Parse(s.sweeps)
	if err != nil {
		return err
	}
	if err := sweep.CheckRoom(s.output, config.String(), grid); err != nil {
		return err
	}
	if err := grid.Check(config); err != nil {
		return err
	}
	file, err := s.openResults(config, grid)
	if err != nil {
		return err
	}

	err = s.points(ctx, config, grid, file)
	if file == nil {
		return err
	}
	flushErr := file.Flush()
	if flushErr == nil || errors.Is(err, sweep.ErrNotWritten) {
		return err
	}
	return errors.Join(flushErr, err)
}

func (s *simulator) points(ctx context.Context, config *plan.Config, grid sweep.Grid, file *sweep.File) error {
	first := true
	for i := range grid.Len() {
		values := grid.Values(i)
		if file != nil && s.resume && file.Has(values) {
			continue
		}
		point, err := grid.Config(config, i)
		if err != nil {
			return err
		}
		label := fmt.Sprintf("point %d/%d ", i+1, grid.Len())
		outcome, err := s.point(ctx, point, values, file, label)
		if err != nil {
			return err
		}
		if err := s.printPoint(grid, outcome, first); err != nil {
			return err
		}
		first = false

		if outcome.Interrupted && file != nil {
			return fmt.Errorf("%w; --resume carries on", errInterrupted)
		}
		if outcome.Interrupted {
			return errInterrupted
		}
	}
	return nil
}

func (s *simulator) printPoint(grid sweep.Grid, outcome report.Report, first bool) error {
	if s.json {
		return printJSON(outcome)
	}
	_, err := fmt.Print(sweepRow(grid, outcome, first))
	return err
}

// openResults returns nil if the sweep has no file.
func (s *simulator) openResults(config *plan.Config, grid sweep.Grid) (*sweep.File, error) {
	if s.output == "" {
		return nil, nil
	}
	target := outfile.Target{Path: s.output, Overwrite: s.force}
	file, err := sweep.Open(target, sweep.NewResults(release, config.String(), grid), s.resume)
	if errors.Is(err, outfile.ErrExists) {
		return nil, fmt.Errorf("%w, or --resume to add to it", err)
	}
	if err != nil {
		return nil, err
	}
	if file.Len() > 0 {
		s.out.info(fmt.Sprintf("%s has %d points already", s.output, file.Len()))
	}
	return file, nil
}

// checkpointEvery is the most work that a killed sweep loses.
const checkpointEvery = 10 * time.Second

// point runs one point, and keeps it in the file, if there is one, whether it ends or not.
func (s *simulator) point(
	ctx context.Context, config *plan.Config, values map[string]float64, file *sweep.File, label string,
) (report.Report, error) {
	link, err := config.Check()
	if err != nil {
		return report.Report{}, err
	}
	var reached sim.Checkpoint
	if file != nil {
		reached, err = file.Resume(link)
		if err != nil {
			return report.Report{}, err
		}
	}
	samples := reached.Total.Received.Samples
	if samples > 0 {
		s.out.info(fmt.Sprintf("%scarries on after %s samples", label, grouped(samples)))
	}

	kept := time.Now()
	keep := func(now sim.Checkpoint) {
		reached = now
		if file == nil {
			return
		}
		_ = file.FlushIfDue() // the points stay unwritten, so the next Add meets the error
		if time.Since(kept) <= checkpointEvery {
			return
		}
		if err := file.Keep(link, reached); err != nil {
			s.out.info("warning: no checkpoint was written: " + err.Error())
		}
		kept = time.Now()
	}
	outcome, err := s.simulate(ctx, link, label, reached, keep)
	outcome.Sweep = values
	if file == nil {
		return outcome, err
	}
	if err != nil || outcome.Interrupted {
		keepErr := file.Keep(link, reached)
		return outcome, errors.Join(err, keepErr)
	}
	err = file.Add(link, outcome, reached)
	return outcome, err
}

// sweepRow returns a point's line of the table, after the heading if it is the first.
func sweepRow(grid sweep.Grid, r report.Report, first bool) string {
	var headings, cells []string
	column := func(name string, width int, text string) {
		width = max(width, len(name))
		headings = append(headings, fmt.Sprintf("%*s", width, name))
		cells = append(cells, fmt.Sprintf("%*s", width, text))
	}
	for _, axis := range grid {
		column(axis.Path, 6, fmt.Sprint(r.Sweep[axis.Path]))
	}
	if r.ErrorRates != nil {
		column("blocks", 13, grouped(r.Blocks))
		if r.Importance != nil {
			column("effective_errors", 0, fmt.Sprintf("%.1f", r.Importance.EffectiveErrors))
		} else {
			column("errors", 10, grouped(r.BlockErrors))
		}
		column("bler", 8, fmt.Sprintf("%.2e", r.BLER))
		column("95% interval", 20, fmt.Sprintf("%.2e to %.2e", r.BLERCI[0], r.BLERCI[1]))
		column("theory", 8, theoryText(r, ""))
		column("ber", 8, fmt.Sprintf("%.2e", r.BER))
	} else {
		column("samples", 13, grouped(r.Samples.Received))
		if r.SNRdB != nil {
			column("snr_db", 6, fmt.Sprintf("%.2f", *r.SNRdB))
		}
	}
	if r.TXPower != nil {
		column("tx_power", 6, fmt.Sprintf("%.4f", *r.TXPower))
	}
	if r.BlockCounts != nil {
		column("blocks_lost", 0, grouped(r.BlocksLost))
	}
	caveat := sweep.PointOf(r).Caveat()
	if caveat != "" {
		cells = append(cells, "! "+caveat)
	}

	row := strings.Join(cells, "  ") + "\n"
	if first {
		return strings.Join(headings, "  ") + "\n" + row
	}
	return row
}
