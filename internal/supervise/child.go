package supervise

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/pipeline"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/transport"
)

// Flag is the name of the flag that makes a role's command call Child.
const Flag = "child"

// Job is the first line on a child's standard input, which keeps secrets off
// its command line. A second line asks it to finish, and the end of the input
// tells it that the parent is gone.
type Job struct {
	Name   string
	Config string
	Broker transport.Options
}

// event is a line on a child's standard output.
type event struct {
	Note     string
	Report   *pipeline.Report
	Progress float64
	Final    bool
	Error    string
}

// Child plays a role for the parent process. finish is as in
// pipeline.ServeOptions, and prepare is called before the role starts.
func Child(ctx context.Context, role pipeline.Role, finish <-chan struct{}, prepare func(*pipeline.Link)) error {
	signal.Ignore(syscall.SIGPIPE)             // a dead parent must not keep files from being closed
	recording.Stdin, outfile.Stdout = nil, nil // a nil file fails cleanly
	if passesStreams {
		recording.Stdin, outfile.Stdout = os.NewFile(3, "standard input"), os.NewFile(4, "standard output")
	}
	var mu sync.Mutex
	out := json.NewEncoder(os.Stdout)
	tell := func(e event) {
		mu.Lock()
		defer mu.Unlock()
		_ = out.Encode(e) // it fails only once the parent is gone
	}
	in := json.NewDecoder(os.Stdin)
	var job Job
	if err := in.Decode(&job); err != nil {
		return fmt.Errorf("--%s is for iqloop run: %w", Flag, err)
	}
	ctx, leave := context.WithCancel(ctx)
	defer leave()
	finishing, finishNow := context.WithCancel(context.Background())
	defer finishNow()
	go func() {
		<-finish
		finishNow()
	}()
	go func() {
		for order := true; in.Decode(&order) == nil; {
			finishNow()
		}
		leave()
		time.Sleep(grace)
		os.Exit(1)
	}()
	report, err := serve(ctx, job, role, prepare, finishing.Done(), tell)
	if err != nil && !errors.Is(err, context.Canceled) {
		tell(event{Error: err.Error()})
	} else if err == nil {
		tell(event{Report: &report, Final: true})
	}
	return nil
}

func serve(ctx context.Context, job Job, role pipeline.Role, prepare func(*pipeline.Link), finish <-chan struct{}, tell func(event)) (pipeline.Report, error) {
	config, err := pipeline.Parse(job.Name, job.Config)
	if err != nil {
		return pipeline.Report{}, err
	}
	link, err := config.Check()
	if err != nil {
		return pipeline.Report{}, err
	}
	link.Warnings() // the parent has shown these
	prepare(link)
	options := pipeline.ServeOptions{Broker: job.Broker, Finish: finish, Histograms: true, Notify: func(text string) { tell(event{Note: text}) }}
	if role == pipeline.RX {
		options.Progress = func(r pipeline.Report) { tell(event{Report: &r, Progress: r.Progress}) }
	}
	return link.Serve(ctx, role, options)
}
