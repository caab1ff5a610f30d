// Package supervise runs a link's roles as child processes.
package supervise

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/pipeline"
)

// A child's own standard streams carry its orders and events, so it gets the
// parent's as files 3 and 4. Windows cannot pass them.
const passesStreams = runtime.GOOS != "windows"

const (
	// grace is how long a child has to end by itself.
	grace = 1500 * time.Millisecond
	// A role that dies this often within a minute is not started again.
	mostRestarts = 10
)

type child struct {
	process *os.Process
	orders  io.WriteCloser
}

// message is an event from a child, or its exit.
type message struct {
	event
	role   pipeline.Role
	exited bool
	how    *os.ProcessState
}

type supervisor struct {
	job      Job
	note     func(string)
	progress func(pipeline.Report)

	children map[pipeline.Role]child
	messages chan message
	deaths   []time.Time
	said     map[string]time.Time

	finishing bool
	dismissed bool
	deadline  <-chan time.Time
	report    *pipeline.Report
	failure   error
}

// Run starts the roles, starts again any that is killed, and returns the report
// once all have ended. If ctx ends, the run is finished early.
func Run(ctx context.Context, job Job, roles []pipeline.Role, note func(string), progress func(pipeline.Report)) (pipeline.Report, error) {
	s := &supervisor{
		job: job, note: note, progress: progress,
		children: map[pipeline.Role]child{}, messages: make(chan message, 64), said: map[string]time.Time{},
	}
	for _, role := range roles {
		s.start(role)
	}
	for interrupt := ctx.Done(); len(s.children) > 0; {
		select {
		case m := <-s.messages:
			s.handle(m)
		case <-interrupt:
			interrupt = nil
			s.finish()
		case <-s.deadline:
			s.dismiss()
		}
	}
	if s.failure != nil {
		return pipeline.Report{}, s.failure
	} else if s.report == nil {
		return pipeline.Report{}, fmt.Errorf("the link ended before it had a report: %w", context.Canceled)
	}
	return *s.report, nil
}

func (s *supervisor) start(role pipeline.Role) {
	if s.dismissed {
		return
	}
	if err := s.spawn(role); err != nil {
		s.fail(fmt.Errorf("starting %s: %w", role, err))
	}
}

func (s *supervisor) spawn(role pipeline.Role) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.Command(self, string(role), "--"+Flag, "--", s.job.Name)
	command.Args[0], command.Stderr, command.SysProcAttr = os.Args[0], os.Stderr, childAttributes()
	if passesStreams {
		command.ExtraFiles = []*os.File{os.Stdin, os.Stdout}
	}
	orders, errIn := command.StdinPipe()
	events, errOut := command.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return err
	}
	if err := command.Start(); err != nil {
		return err
	}
	s.children[role] = child{command.Process, orders}
	go func() {
		for in := json.NewDecoder(events); ; {
			m := message{role: role}
			if in.Decode(&m.event) != nil {
				break
			}
			s.messages <- m
		}
		_, _ = io.Copy(io.Discard, events)
		_ = command.Wait() // the state tells how it ended
		s.messages <- message{role: role, exited: true, how: command.ProcessState}
	}()
	_ = json.NewEncoder(orders).Encode(s.job) // if it has died already, its exit is on the way
	return nil
}

func (s *supervisor) handle(m message) {
	switch {
	case m.exited:
		delete(s.children, m.role)
		s.exited(m)
	case m.Error != "":
		s.fail(fmt.Errorf("%s: %s", m.role, m.Error))
	case m.Note != "":
		if time.Since(s.said[m.Note]) > grace && s.failure == nil && !strings.Contains(m.Note, " failed: ") { // the roles often have the same news, and a failure speaks for itself
			s.note(m.Note)
		}
		s.said[m.Note] = time.Now()
	case m.Final:
		s.final(m)
	case m.Report != nil:
		m.Report.Progress = m.Progress
		s.progress(*m.Report)
	}
}

func (s *supervisor) final(m message) {
	if m.Report.Left && !s.dismissed && !s.finishing {
		return // it was told to terminate, and is started again
	}
	if s.report == nil || m.role == pipeline.RX {
		s.report = m.Report
	}
	if !s.dismissed {
		s.finishing, s.deadline = true, time.After(2*grace)
	}
	if m.Report.Left && !s.dismissed { // TX gave up on the others
		s.dismiss()
	}
}

func (s *supervisor) exited(m message) {
	if s.finishing || s.dismissed {
		return
	}
	s.deaths = append(s.deaths, time.Now())
	if n := len(s.deaths); m.how.ExitCode() > 0 || n > mostRestarts && time.Since(s.deaths[n-1-mostRestarts]) < time.Minute {
		s.fail(fmt.Errorf("%s died (%v)", m.role, m.how))
		return
	}
	s.note(fmt.Sprintf("%s ended (%v); starting it again", m.role, m.how))
	s.start(m.role)
}

// finish asks TX to end the run, so that every sample is accounted for.
func (s *supervisor) finish() {
	s.finishing, s.deadline = true, time.After(2*grace)
	if tx, ok := s.children[pipeline.TX]; ok {
		_, _ = io.WriteString(tx.orders, "true\n") // the deadline covers a TX that cannot hear
	} else {
		s.dismiss()
	}
}

func (s *supervisor) fail(err error) {
	if s.failure == nil {
		s.failure = err
		s.dismiss()
	}
}

// dismiss tells all children to close their files and go. The second time, it kills them.
func (s *supervisor) dismiss() {
	for _, c := range s.children {
		if _ = c.orders.Close(); s.dismissed {
			_ = c.process.Kill()
		}
	}
	s.dismissed, s.deadline = true, time.After(grace)
}
