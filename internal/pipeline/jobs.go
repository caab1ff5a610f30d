package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/textfile"
)

const (
	jobVersion = 1
	jobPieces  = 64  // the most in a job
	jobsAhead  = 256 // the most that wait at once
	bytesAhead = 64 << 20
	// jobFiles is the most bytes of files in a job. It leaves the job within a stock broker's 1 MB.
	jobFiles = 700_000
)

// job asks for a run of a link's pieces.
type job struct {
	Version int    `json:"v"`
	Config  string `json:"config"`
	Hash    string `json:"hash"` // of what the sender made of the config
	First   int64  `json:"first"`
	Count   int64  `json:"count"`
	// Files holds the models and matrices that the config names.
	Files map[string][]byte `json:"files,omitempty"`
}

// Dispatch has DoJob called somewhere, and returns at once with a function that
// waits for the result. Jobs should be begun in the order of the calls, since a
// stop rule may make the later ones needless.
type Dispatch func(ctx context.Context, job []byte) (wait func() ([]byte, error))

// file gives a worker what came with the job, whatever its own disk holds.
func (j *job) file(path string, _ int64) ([]byte, error) {
	if data, ok := j.Files[path]; ok {
		return data, nil
	}
	return nil, fmt.Errorf("%s did not come with the job, and a worker opens no file", path)
}

// pack reads a file into the job.
func (j *job) pack(path string, limit int64) ([]byte, error) {
	data, err := textfile.ReadBytes(path, limit)
	if j.Files[path] = data; err == nil && j.size() > jobFiles {
		return nil, fmt.Errorf("%s has %d bytes, and a job's files may have %d in all", path, len(data), jobFiles)
	}
	return data, err
}

func (j *job) size() (bytes int) {
	for _, data := range j.Files {
		bytes += len(data)
	}
	return bytes
}

// confined checks a config as a worker does, which gets its files only from read.
func confined(text string, read model.Reader) (*Link, error) {
	c, err := Parse("job", text)
	if err != nil {
		return nil, err
	}
	if n := c.root.Get("scenario"); n != nil {
		return nil, n.Fail("scenario", errors.New("workers cannot run one"))
	}
	l := c.newLink()
	l.confined, l.readFile = true, read
	if err := l.check(); err != nil {
		return nil, err
	}
	if _, ok := l.warmUp(); !ok {
		return nil, errors.New("workers cannot share this link, since it has a file, a device, or a part that remembers the whole stream")
	}
	return l, nil
}

// DoJob runs a job of SimulateOn, on all cores. No job can make it open a file or a socket.
func DoJob(ctx context.Context, message []byte) ([]byte, error) {
	var j job
	if err := json.Unmarshal(message, &j); err != nil || j.Version != jobVersion || j.Count < 1 || j.Count > jobPieces || j.First < 0 {
		return nil, fmt.Errorf("not a job of version %d", jobVersion)
	}
	l, err := confined(j.Config, j.file)
	if err != nil {
		return nil, err
	} else if hashOf(l.flatten()) != j.Hash || j.First > l.pieces()-j.Count {
		return nil, errors.New("this worker reads the config differently; give every host the same release")
	}
	pieces := make([]piece, j.Count)
	var taken atomic.Int64
	var cores errgroup.Group
	for range min(int64(runtime.GOMAXPROCS(0)), j.Count) {
		cores.Go(func() error {
			s, err := l.newSimulation(ctx)
			for i := taken.Add(1) - 1; err == nil && i < j.Count; i = taken.Add(1) - 1 {
				pieces[i], err = s.piece(ctx, j.First+i, -forever)
			}
			return err
		})
	}
	if err := errors.Join(cores.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	return json.Marshal(pieces)
}

// SimulateOn is Simulate with the work done elsewhere. It gives the same counts.
func (l *Link) SimulateOn(ctx context.Context, dispatch Dispatch, progress func(Report)) (Report, error) {
	j := job{Version: jobVersion, Config: l.String(), First: l.from.Pieces, Count: 1, Files: map[string][]byte{}}
	there, err := confined(j.Config, j.pack)
	if err != nil {
		return Report{}, err
	}
	j.Hash = hashOf(there.flatten())
	return l.simulate(ctx, progress, func(parent context.Context, count func(piece)) error {
		ctx, cancel := context.WithCancel(parent)
		defer cancel()
		group, ctx := errgroup.WithContext(ctx)
		waiting := make(chan chan []piece, min(jobsAhead, bytesAhead/(1+j.size())))
		group.Go(func() error {
			defer close(waiting)
			// Jobs grow with the run, so that a short one wastes little past its end.
			for end := l.pieces(); j.First < end && ctx.Err() == nil; {
				result, count := make(chan []piece, 1), j.Count
				select {
				case waiting <- result:
					message, _ := json.Marshal(j) // plain fields cannot fail
					wait := dispatch(ctx, message)
					group.Go(func() error { return collect(ctx, wait, count, result) })
				case <-ctx.Done():
				}
				j.First += j.Count
				j.Count = min(1+j.First/128, jobPieces, end-j.First)
			}
			return nil
		})
		pieces := func(yield func(piece) bool) {
			for result := range waiting {
				if some := <-result; some == nil || slices.ContainsFunc(some, func(p piece) bool { return !yield(p) }) {
					return
				}
			}
		}
		return l.addPieces(parent, pieces, count, func() error { cancel(); return group.Wait() })
	})
}

// collect passes on the pieces of one job.
func collect(ctx context.Context, wait func() ([]byte, error), count int64, result chan<- []piece) error {
	defer close(result)
	message, err := wait()
	var pieces []piece
	if ctx.Err() != nil {
		return nil //nolint:nilerr // the job is no longer wanted
	} else if err != nil {
		return errors.New(printable(err.Error()))
	} else if err := json.Unmarshal(message, &pieces); err != nil || int64(len(pieces)) != count {
		return errors.New("a worker gave no valid result")
	}
	result <- pieces
	return nil
}
