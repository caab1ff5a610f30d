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

	"github.com/iqloop/iqloop/internal/live"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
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
	// Guests holds, for some roles, others that play in the same process, since they share a radio.
	Guests map[roles.Role][]roles.Role
	// Excerpts spare the nodes of a scene the checking of all of it, and Whole goes with them.
	Excerpts map[roles.Role]*plan.Excerpt
	Whole    *live.Whole
	// Histograms puts the latency histograms into the final report.
	Histograms bool
	// Quiet means that nobody is shown the progress, which then need not be sent.
	Quiet     bool
	Placement Placement
}

// of returns the job without what only other children need.
func (j Job) of(role roles.Role) Job {
	j.Guests = map[roles.Role][]roles.Role{role: j.Guests[role]}
	j.Excerpts = map[roles.Role]*plan.Excerpt{role: j.Excerpts[role]}
	return j
}

// event is a line on a child's standard output.
type event struct {
	Note     string
	Report   *report.Report
	Progress float64
	Final    bool
	Stopping bool       // as in the final report, whose JSON leaves it out
	Role     roles.Role // whose final report or error it is
	Error    string
}

// Child plays a role for the parent process. finish is as in
// live.Options, and prepare is called before the role starts. The role's
// own failure goes to the parent: Child fails only if it gets no job.
func Child(ctx context.Context, role roles.Role, finish <-chan struct{}, prepare func(*plan.Plan)) error {
	signal.Ignore(syscall.SIGPIPE) // a dead parent must not keep files from being closed
	adoptStreams()
	orders := json.NewDecoder(os.Stdin)
	var job Job
	if err := orders.Decode(&job); err != nil {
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
	go obey(orders, finishNow, leave)

	events := &eventWriter{out: json.NewEncoder(os.Stdout)}
	link, err := job.link(role)
	if err != nil {
		events.tell(event{Error: err.Error()})
		return nil
	}
	prepare(link)
	reports := dutiesOf(link.Roles()).reports
	var guests sync.WaitGroup
	for _, guest := range job.Guests[role] {
		guests.Go(func() { events.serve(ctx, link, guest, events.serveOptions(job, guest == reports, nil)) })
	}
	events.serve(ctx, link, role, events.serveOptions(job, role == reports, finishing.Done()))
	guests.Wait()
	return nil
}

// serve plays a role, and tells the parent how that ended.
func (w *eventWriter) serve(ctx context.Context, link *plan.Plan, role roles.Role, options live.Options) {
	outcome, err := live.Serve(ctx, link, role, options)
	if err == nil {
		w.tell(event{Report: &outcome, Final: true, Stopping: outcome.Stopping, Role: role})
	} else if !errors.Is(err, context.Canceled) {
		w.tell(event{Error: err.Error(), Role: role})
	}
}

// adoptStreams makes the path "-" mean the parent's standard streams. Where they
// cannot be passed, it means a nil file, which fails cleanly.
func adoptStreams() {
	recording.Stdin = nil
	outfile.Stdout = nil
	if passesStreams {
		recording.Stdin = os.NewFile(3, "standard input")
		outfile.Stdout = os.NewFile(4, "standard output")
	}
}

// obey calls finish at each order. When the orders end it calls leave, and ends
// the process if that has not happened within the grace time.
func obey(orders *json.Decoder, finish, leave func()) {
	var order bool
	for orders.Decode(&order) == nil {
		finish()
	}
	leave()
	time.Sleep(grace)
	os.Exit(1)
}

// link returns the plan that a role plays. If its excerpt no longer fits, the whole config tells why.
func (j Job) link(role roles.Role) (*plan.Plan, error) {
	if excerpt := j.Excerpts[role]; excerpt != nil && len(j.Guests[role]) == 0 {
		if partial, err := excerpt.Check(j.Name, j.Config); err == nil {
			return partial, nil
		}
	}
	config, err := plan.Parse(j.Name, j.Config)
	if err != nil {
		return nil, err
	}
	return config.Check()
}

// eventWriter sends events to the parent, from any goroutine.
type eventWriter struct {
	mu  sync.Mutex
	out *json.Encoder
}

func (w *eventWriter) tell(e event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	_ = w.out.Encode(e) // it fails only once the parent is gone
}

func (w *eventWriter) note(text string) { w.tell(event{Note: text}) }

// serveOptions makes a role speak through events. Only the one that reports sends progress.
func (w *eventWriter) serveOptions(job Job, reports bool, finish <-chan struct{}) live.Options {
	options := live.Options{
		Broker:       job.Broker,
		Finish:       finish,
		Histograms:   job.Histograms,
		Supervised:   true,
		Whole:        job.Whole,
		Notify:       w.note,
		OmitFailures: true, // the role that fails tells the parent itself
	}
	if reports {
		told := false // the first report also tells the parent that the run has begun
		options.Progress = func(outcome report.Report) {
			if !told || !job.Quiet {
				w.tell(event{Report: &outcome, Progress: outcome.Progress})
			}
			told = true
		}
	}
	return options
}
