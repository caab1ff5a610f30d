// Package supervise runs a link's roles as child processes.
//
// The parent calls Run, which starts this same program once for each role, and
// each of those calls Child. They speak in lines of JSON: orders go down a child's
// standard input, and events come up its standard output. Samples never pass this
// way. A child whose input ends knows that the parent is gone, so none is left behind.
package supervise

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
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
	role   roles.Role
	exited bool
	how    *os.ProcessState
}

type supervisor struct {
	job      Job
	duties   duties
	note     func(string)
	progress func(report.Report)

	children map[roles.Role]child
	messages chan message
	deaths   []time.Time
	said     map[string]time.Time

	cores    cores
	placer   *placer          // nil if the run stays spread
	nextLook <-chan time.Time // nil until the run has begun

	finishing bool
	dismissed bool
	deadline  <-chan time.Time
	outcome   *report.Report
	failure   error
}

// Run starts the roles, starts again any that is killed, and returns the report
// once all have ended. If ctx ends, the run is finished early.
func Run(
	ctx context.Context, job Job, cast []roles.Role, note func(string), progress func(report.Report),
) (report.Report, error) {
	s := &supervisor{
		job:      job,
		duties:   dutiesOf(cast),
		note:     note,
		progress: progress,
		children: map[roles.Role]child{},
		messages: make(chan message, 64),
		said:     map[string]time.Time{},
	}
	if job.Placement != Spread {
		s.cores = allowedCores()
		s.placer = newPlacer(job.Placement, s.cores.usage(s.processes()))
		defer s.release()
	}
	for _, role := range cast {
		s.start(role)
	}

	interrupt := ctx.Done()
	for len(s.children) > 0 {
		select {
		case m := <-s.messages:
			s.handle(m)
		case <-s.nextLook:
			s.place()
		case <-interrupt:
			interrupt = nil
			s.finish()
		case <-s.deadline:
			s.dismiss()
		}
	}

	if s.failure != nil {
		return report.Report{}, s.failure
	}
	if s.outcome == nil {
		return report.Report{}, fmt.Errorf("the link ended before it had a report: %w", context.Canceled)
	}
	return *s.outcome, nil
}

func (s *supervisor) start(role roles.Role) {
	if s.dismissed {
		return
	}
	if err := s.spawn(role); err != nil {
		s.fail(fmt.Errorf("starting %s: %w", role, err))
	}
}

func (s *supervisor) spawn(role roles.Role) error {
	s.release() // a process takes a whole core to start
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.Command(self, arguments(role, s.job.Name)...)
	command.Args[0] = os.Args[0]
	command.Env = withoutSecrets(os.Environ())
	command.Stderr = os.Stderr
	command.SysProcAttr = childAttributes()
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

	s.children[role] = child{process: command.Process, orders: orders}
	go s.relay(role, command, events)
	_ = json.NewEncoder(orders).Encode(s.job.of(role)) // if it has died already, its exit is on the way
	return nil
}

// withoutSecrets drops the tokens from an environment, which ps can show. A child
// gets the broker's with its job.
func withoutSecrets(environment []string) []string {
	return slices.DeleteFunc(environment, func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == "IQLOOP_TOKEN" || name == "IQLOOP_WEB_TOKEN"
	})
}

// relay turns a child's events into messages, and last of all its exit.
func (s *supervisor) relay(role roles.Role, command *exec.Cmd, events io.Reader) {
	decoder := json.NewDecoder(events)
	for {
		m := message{role: role}
		if err := decoder.Decode(&m.event); err != nil {
			break
		}
		s.messages <- m
	}
	_, _ = io.Copy(io.Discard, events)
	_ = command.Wait() // the state tells how it ended
	s.messages <- message{role: role, exited: true, how: command.ProcessState}
}

func (s *supervisor) handle(m message) {
	switch {
	case m.exited:
		delete(s.children, m.role)
		s.exited(m)
	case m.Error != "":
		s.fail(fmt.Errorf("%s: %s", cmp.Or(m.Role, m.role), m.Error))
	case m.Note != "":
		s.pass(m.Note)
	case m.Final:
		s.final(m)
	case m.Report != nil:
		if s.nextLook == nil {
			s.place()
		}
		m.Report.Progress = m.Progress
		s.progress(*m.Report)
	}
}

// pass shows a note once, though the roles often have the same news. After a failure it shows none.
func (s *supervisor) pass(note string) {
	if time.Since(s.said[note]) > grace && s.failure == nil {
		s.note(note)
	}
	s.said[note] = time.Now()
}

// final takes a role's last report. That of RX is the best, as it has the histograms.
func (s *supervisor) final(m message) {
	if m.Report.Left && !s.dismissed && !s.finishing {
		if m.Stopping { // ctl ended the run, and TX did not outwait a slow RX
			s.outcome = m.Report
			s.awaitEnd()
		}
		return // otherwise it was told to terminate, and is started again
	}
	if s.outcome == nil || m.Role == s.duties.reports {
		s.outcome = m.Report
	}
	if s.dismissed {
		return
	}
	s.awaitEnd()
	if m.Report.Left { // TX gave up on the others
		s.dismiss()
	}
}

// awaitEnd stops the restarts, and gives the children some time to end before they are dismissed.
func (s *supervisor) awaitEnd() {
	s.finishing = true
	s.deadline = time.After(2 * grace)
}

// exited starts a role again, unless it ended with an error status or the roles keep dying.
func (s *supervisor) exited(m message) {
	if s.finishing || s.dismissed {
		return
	}
	s.deaths = append(s.deaths, time.Now())
	if m.how.ExitCode() > 0 || s.dyingTooOften() {
		s.fail(fmt.Errorf("%s died (%v)", m.role, m.how))
		return
	}
	s.note(fmt.Sprintf("%s ended (%v); starting it again", m.role, m.how))
	s.start(m.role)
}

func (s *supervisor) dyingTooOften() bool {
	earlier := len(s.deaths) - 1 - mostRestarts
	return earlier >= 0 && time.Since(s.deaths[earlier]) < time.Minute
}

// finish asks TX, or the channel of a scene, to end the run, so that every sample is accounted for.
func (s *supervisor) finish() {
	s.awaitEnd()
	tx, running := s.children[s.duties.ends]
	if !running {
		s.dismiss()
		return
	}
	_, _ = io.WriteString(tx.orders, "true\n") // the deadline covers a TX that cannot hear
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
		_ = c.orders.Close()
		if s.dismissed {
			_ = c.process.Kill()
		}
	}
	s.dismissed = true
	s.deadline = time.After(grace)
}
