package cmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/pipeline"
	"github.com/iqloop/iqloop/internal/sweep"
)

func (s *simulator) sweep(ctx context.Context, config *pipeline.Config) error {
	grid, err := sweep.Parse(s.sweeps)
	if err != nil {
		return err
	}
	points, err := checkPoints(config, grid)
	if err != nil {
		return err
	}
	file, err := s.openResults(config, grid)
	if err != nil {
		return err
	}
	first := true
	for i, point := range points {
		if file != nil && s.resume && file.Has(grid.Values(i)) {
			continue
		}
		report, err := s.point(ctx, point, grid.Values(i), file, fmt.Sprintf("point %d/%d ", i+1, len(points)))
		if err != nil {
			return err
		}
		if s.json {
			err = printJSON(report)
		} else {
			_, err = fmt.Print(sweepRow(grid, report, first))
		}
		if first = false; err != nil {
			return err
		} else if report.Interrupted && s.output != "" {
			return fmt.Errorf("%w; --resume carries on", errInterrupted)
		} else if report.Interrupted {
			return errInterrupted
		}
	}
	return nil
}

// checkPoints keeps a bad point from coming to light after hours of good ones.
func checkPoints(config *pipeline.Config, grid sweep.Grid) (points []*pipeline.Config, err error) {
	points = make([]*pipeline.Config, grid.Len())
	for i := range points {
		if points[i], err = config.With("--sweep", grid.Assignments(i)...); err != nil {
			return nil, err
		}
		if link, err := points[i].Check(); err != nil {
			return nil, err
		} else if files := link.Outputs(); len(files) > 0 && len(grid) > 0 {
			return nil, fmt.Errorf("--sweep: every point would write %s; remove it, as with --set sink=discard", files[0])
		} else if link.Endless() {
			return nil, errors.New("--sweep: the first point would never end; add a rule such as --set stop.samples=1e7")
		}
	}
	return points, nil
}

// openResults returns nil if the sweep has no file.
func (s *simulator) openResults(config *pipeline.Config, grid sweep.Grid) (*sweep.File, error) {
	if s.output == "" {
		return nil, nil
	}
	file, err := sweep.Open(outfile.Target{Path: s.output, Overwrite: s.force}, sweep.NewResults(release, config.String(), grid), s.resume)
	if errors.Is(err, outfile.ErrExists) {
		return nil, fmt.Errorf("%w, or --resume to add to it", err)
	} else if err == nil && file.Len() > 0 {
		s.out.info(fmt.Sprintf("%s has %d points already", s.output, file.Len()))
	}
	return file, err
}

// checkpointEvery is the most work that a killed sweep loses.
const checkpointEvery = 10 * time.Second

// point runs one point, and keeps it in the file, if there is one, whether it ends or not.
func (s *simulator) point(ctx context.Context, config *pipeline.Config, values map[string]float64, file *sweep.File, label string) (pipeline.Report, error) {
	link, err := config.Check()
	if err == nil && file != nil {
		err = file.Resume(link)
	}
	if err != nil {
		return pipeline.Report{}, err
	} else if samples := link.Checkpoint().Total.Received.Samples; samples > 0 {
		s.out.info(fmt.Sprintf("%scarries on after %s samples", label, grouped(samples)))
	}
	kept := time.Now()
	report, err := s.simulate(ctx, link, label, func() {
		if file != nil && time.Since(kept) > checkpointEvery {
			if err := file.Keep(link); err != nil {
				s.out.info("warning: no checkpoint was written: " + err.Error())
			}
			kept = time.Now()
		}
	})
	switch report.Sweep = values; {
	case file == nil:
		return report, err
	case err != nil || report.Interrupted:
		return report, errors.Join(err, file.Keep(link))
	}
	return report, file.Add(link, report)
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
