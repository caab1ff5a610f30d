package cmd

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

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
	results, target, err := s.openResults(config, grid)
	if err != nil {
		return err
	}
	first := true
	for i, point := range points {
		if _, done := results.Find(grid.Values(i)); done && s.resume {
			continue
		}
		report, err := s.simulate(ctx, point, fmt.Sprintf("point %d/%d ", i+1, len(points)))
		if err != nil {
			return err
		}
		if report.Sweep = grid.Values(i); s.output != "" && !report.Interrupted {
			results.Points = append(results.Points, sweep.PointOf(report))
			if err := save(results, &target); err != nil {
				return err
			}
		}
		if s.json {
			err = printJSON(report)
		} else {
			_, err = fmt.Print(sweepRow(grid, report, first))
		}
		if first = false; err != nil {
			return err
		} else if report.Interrupted && s.output != "" {
			return fmt.Errorf("%w; --resume carries on from this point", errInterrupted)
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

func (s *simulator) openResults(config *pipeline.Config, grid sweep.Grid) (*sweep.Results, outfile.Target, error) {
	results, target := sweep.NewResults(release, config.String(), grid), outfile.Target{Path: s.output, Overwrite: s.force}
	if s.output == "" {
		return results, target, nil
	} else if err := sweep.CheckName(s.output); err != nil {
		return nil, target, err
	}
	if s.resume {
		earlier, err := sweep.Read(s.output)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, target, err
		} else if err == nil {
			if err := results.Continues(earlier); err != nil {
				return nil, target, fmt.Errorf("%s %w", s.output, err)
			}
			results.Points, target.Overwrite = earlier.Points, true
			s.out.info(fmt.Sprintf("%s has %d points already", s.output, len(earlier.Points)))
		}
	}
	err := target.Check()
	if errors.Is(err, outfile.ErrExists) {
		err = fmt.Errorf("%w, or --resume to add to it", err)
	}
	return results, target, err
}

func save(results *sweep.Results, target *outfile.Target) error {
	data, err := results.Encode(target.Path)
	if err == nil {
		err = target.Write(data)
	}
	target.Overwrite = true
	return err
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
