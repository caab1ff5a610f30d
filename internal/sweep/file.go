package sweep

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/pipeline"
)

// File is a sweep's results as it writes them, with its unfinished points.
type File struct {
	*checkpoints
	results *Results
	target  outfile.Target
}

// Open begins a file of results. With resume, it keeps what an earlier run left.
func Open(target outfile.Target, results *Results, resume bool) (*File, error) {
	if err := checkName(target.Path); err != nil {
		return nil, err
	}
	f := &File{results: results, target: target}
	if resume {
		earlier, err := Read(target.Path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		} else if err == nil && (earlier.Config != results.Config || !slices.Equal(earlier.Axes, results.Axes)) {
			return nil, fmt.Errorf("%s holds another config or sweeps other paths, so it cannot be resumed", target.Path)
		} else if err == nil {
			results.Points, f.target.Overwrite = earlier.Points, true
		}
	}
	err := f.target.Check()
	if err == nil {
		f.checkpoints, err = openCheckpoints(target.Path, resume, target.Overwrite)
	}
	return f, err
}

// Len returns the number of finished points.
func (f *File) Len() int { return len(f.results.Points) }

// Has tells whether the point with these values is finished.
func (f *File) Has(values map[string]float64) bool {
	return slices.ContainsFunc(f.results.Points, func(p Point) bool {
		return !slices.ContainsFunc(f.results.Axes, func(path string) bool { return p[path] != values[path] })
	})
}

// Add writes the file anew with one more finished point.
func (f *File) Add(link *pipeline.Link, report pipeline.Report) error {
	f.results.Points = append(f.results.Points, pointOf(report))
	data, err := f.results.encode(f.target.Path)
	if err == nil {
		err = f.target.Write(data)
	}
	if err != nil {
		return errors.Join(err, f.Keep(link))
	}
	f.target.Overwrite = true
	return f.drop(link)
}
