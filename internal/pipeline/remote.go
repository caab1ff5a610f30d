package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqloop/iqloop/transport"
)

// Remote controls a link that is running, from any process.
type Remote struct {
	conn *transport.Conn
	name string
}

// Dial connects to the named link's broker.
func Dial(ctx context.Context, broker transport.Options, link string) (*Remote, error) {
	conn, err := transport.Connect(ctx, broker, link, func(string) {})
	return &Remote{conn, link}, err
}

// Close disconnects, and leaves the link running.
func (r *Remote) Close() { r.conn.Close() }

func (r *Remote) ask(ctx context.Context, role Role, question request) (a answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	text, err := json.Marshal(question)
	if err == nil {
		text, err = r.conn.Request(ctx, role.control(), text)
	}
	if err != nil {
		return a, fmt.Errorf("%s of link %s: %w", role, r.name, err)
	}
	if err := json.Unmarshal(text, &a); err != nil {
		return a, fmt.Errorf("%s of link %s gave no valid answer: %w", role, r.name, err)
	} else if a.Error != "" {
		return a, errors.New(printable(a.Error))
	}
	return a, nil
}

// Status returns the report so far, from the first role that answers.
func (r *Remote) Status(ctx context.Context, histograms bool) (Report, error) {
	var a answer
	var err error
	for _, role := range []Role{RX, Channel, TX} {
		if a, err = r.ask(ctx, role, request{Op: "status", Histograms: histograms}); err == nil && a.Report != nil {
			return *a.Report, nil
		}
	}
	return Report{}, fmt.Errorf("no role of link %s answers; check --nats and --link", r.name)
}

// Get returns every setting, with the values that live parameters have now.
func (r *Remote) Get(ctx context.Context) (all []Setting, err error) {
	for _, role := range []Role{Channel, TX, RX} {
		a, err := r.ask(ctx, role, request{Op: "get"})
		if err != nil && (role != TX || !errors.Is(err, transport.ErrNobody)) { // TX may be external
			return nil, err
		}
		all = append(all, a.Settings...)
	}
	return all, nil
}

// Set changes live parameters, each given as PATH=VALUE, and returns where each
// change takes effect. If any is refused, none is made. A zero at means at once,
// and a zero ramp means a step; both are in seconds of signal.
func (r *Remote) Set(ctx context.Context, at, ramp float64, assignments ...string) (changes []Change, err error) {
	for _, role := range []Role{TX, Channel, RX} {
		if slices.ContainsFunc(assignments, func(a string) bool { return owner(a) == role }) {
			a, err := r.ask(ctx, role, request{Op: "set", Set: assignments, At: at, Ramp: ramp})
			if err != nil {
				return changes, err
			}
			changes = append(changes, a.Changes...)
		}
	}
	return changes, nil
}

// Scope returns what RX got just after the last call.
func (r *Remote) Scope(ctx context.Context) (Scope, error) {
	a, err := r.ask(ctx, RX, request{Op: "scope"})
	if a.Scope == nil {
		return Scope{}, err
	}
	return *a.Scope, err
}

// Scenario returns the config's scenario and the live changes so far, which
// together replay the run.
func (r *Remote) Scenario(ctx context.Context) ([]Change, error) {
	a, err := r.ask(ctx, Channel, request{Op: "scenario"})
	return a.Changes, err
}

// Stop ends the run in good order, as Ctrl-C at TX does.
func (r *Remote) Stop(ctx context.Context) error {
	_, err := r.ask(ctx, TX, request{Op: "stop"})
	if errors.Is(err, transport.ErrNobody) { // with an external TX, RX can end it
		if _, errRX := r.ask(ctx, RX, request{Op: "stop"}); errRX == nil {
			return nil
		}
	}
	return err
}
