package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// operation is what a control message asks for.
type operation string

const (
	opStatus   operation = "status"
	opGet      operation = "get"
	opSet      operation = "set"
	opScenario operation = "scenario"
	opScope    operation = "scope"
	opStop     operation = "stop"
)

// request is a control message, sent to one role.
type request struct {
	Op   operation `json:"op"`
	Set  []string  `json:"set,omitempty"`  // PATH=VALUE
	At   float64   `json:"at,omitempty"`   // signal time in seconds; at once if zero
	Ramp float64   `json:"ramp,omitempty"` // seconds

	Histograms bool `json:"histograms,omitempty"` // with status
}

// read returns what one of the request's assignments asks for.
func (r request) read(assignment string) (plan.Request, error) {
	path, value, ok := strings.Cut(assignment, "=")
	if !ok || r.At < 0 || r.Ramp < 0 {
		return plan.Request{}, fmt.Errorf("%.100q: write it as PATH=VALUE, with no negative time", assignment)
	}
	return plan.Request{Path: strings.TrimSpace(path), Value: value, Time: r.At, Ramp: r.Ramp}, nil
}

type answer struct {
	Error    string         `json:"error,omitempty"`
	Report   *report.Report `json:"report,omitempty"`
	Scope    *Scope         `json:"scope,omitempty"`
	Settings []plan.Setting `json:"settings,omitempty"`
	Changes  []chain.Change `json:"changes,omitempty"`
	// Whole means that Settings are those of all roles, as a scene's channel gives them.
	Whole bool `json:"whole,omitempty"`
}

func controlTopic(role roles.Role) transport.Topic {
	return transport.Control + transport.Topic("."+role)
}

// obey answers a control message. Only numbers that stages declare as live can
// change, so no message can make a role open a file.
func obey(p *port, m *nats.Msg, carryOut func(request) (answer, error)) error {
	var r request
	err := json.Unmarshal(m.Data, &r)
	answerable := strings.HasPrefix(m.Reply, nats.InboxPrefix)
	if err != nil || !answerable {
		p.notices.ignore(malformed, errors.Join(errors.New("not a control request"), err))
	}
	if !answerable {
		return nil
	}

	var a answer
	if err == nil {
		a, err = carryOut(r)
	}
	if err != nil {
		a.Error = err.Error()
	}
	text, err := json.Marshal(a)
	if err != nil || int64(len(text)) > p.conn.MaxPayload() {
		text = []byte(`{"error": "the answer is too large for the broker"}`)
	}
	return p.conn.Reply(m, text)
}

func (s *session) carryOut(r request) (answer, error) {
	role := s.roster.role
	c := controller{plan: s.plan, roster: s.roster, chains: s.player.chains(), warn: s.journal.Warn}
	switch r.Op {
	case opStatus:
		return answer{Report: new(s.fullReport(r.Histograms))}, nil
	case opScenario:
		return answer{Changes: c.scenario()}, nil
	case opGet:
		return answer{Settings: c.settings()}, nil
	case opSet:
		changes, err := c.set(r)
		if err != nil {
			return answer{}, err
		}
		return answer{Changes: changes}, s.announce()
	case opScope:
		if rx, ok := s.player.(*rxPlayer); ok {
			return answer{Scope: rx.scope.look(s.port.rateOn(transport.ForwardOut))}, nil
		}
	case opStop:
		if role == roles.TX || role == roles.RX && s.plan.Source.External {
			s.finishing = true
			return answer{}, nil
		}
	}
	return answer{}, fmt.Errorf("%s cannot %.20q", role, r.Op)
}

// controller reads and changes the live parameters of one role's chains.
type controller struct {
	plan   *plan.Plan
	roster *roster
	chains []*chain.Chain
	warn   func(string)
}

// scenario returns the config's changes and the live ones, which together replay the run.
func (c controller) scenario() []chain.Change {
	return slices.Concat(c.plan.Scenario, c.roster.changes.all())
}

// settings returns those that the role owns, with the values that its stages have now.
func (c controller) settings() []plan.Setting {
	current := map[string]param.Values{}
	for _, running := range c.chains {
		maps.Copy(current, running.Values())
	}
	return slices.DeleteFunc(c.plan.Describe(current), func(setting plan.Setting) bool {
		return c.plan.Owner(setting.Path) != c.roster.role
	})
}

// set checks every assignment, whichever role it is for, so that all roles
// refuse a request or none does. It then schedules and returns this role's.
func (c controller) set(r request) ([]chain.Change, error) {
	role := c.roster.role
	if c.roster.state != running {
		return nil, errors.New("the link is not running")
	}
	if len(r.Set)+c.roster.changes.count(role) > maxChanges {
		return nil, fmt.Errorf("%s has had its limit of %d live changes in this run; a ramp counts as one",
			role, maxChanges)
	}

	var fresh, own []chain.Change
	for _, assignment := range r.Set {
		change, err := c.place(assignment, r)
		if err != nil {
			return nil, err
		}
		fresh = append(fresh, change)
		if c.plan.Owner(change.Path) == role {
			own = append(own, change)
		}
	}
	if err := c.plan.Chains.Rehearse(bearingOn(fresh, c.scenario()), c.warn); err != nil {
		return nil, err
	}

	if err := c.tryRadios(own, r.At == 0 && r.Ramp == 0); err != nil {
		return nil, err
	}

	for _, running := range c.chains {
		running.Schedule(own...)
	}
	c.roster.changes.add(role, own)
	return own, nil
}

// place turns an assignment into a change at the time asked for, or else at the
// first sample still to come.
func (c controller) place(assignment string, r request) (chain.Change, error) {
	wanted, err := r.read(assignment)
	if err != nil {
		return chain.Change{}, err
	}
	if wanted.Timed() && !c.plan.RateKnown {
		return chain.Change{}, errors.New("the link's rate is unknown, so it has no time in seconds")
	}
	change, err := c.plan.Change(wanted)
	if err != nil {
		return chain.Change{}, err
	}

	now := c.roster.tx.Sent.Samples // near enough for another role's chain
	for _, running := range c.chains {
		if strings.HasPrefix(change.Path, running.Name()+".") {
			now = running.Next()
		}
	}
	if r.At == 0 {
		change.Sample = now
	}
	if change.Sample < now && c.plan.Owner(change.Path) == c.roster.role {
		return change, fmt.Errorf("%g s is sample %d, and the link has reached %d", r.At, change.Sample, now)
	}
	return change, nil
}

// bearingOn returns the fresh changes with those others that bear on them: for
// their stages, the latest earlier change of each parameter and all later ones.
// Rehearsing a long scenario in full would hold up the stream.
func bearingOn(fresh, others []chain.Change) []chain.Change {
	from := map[string]int64{} // by the stage's path
	for _, change := range fresh {
		stage, _ := chain.Split(change.Path)
		from[stage] = change.Sample
	}
	all := slices.Concat(others, fresh)
	chain.SortChanges(all)

	var picked []chain.Change
	seen := map[string]bool{}
	for _, change := range slices.Backward(all) {
		stage, _ := chain.Split(change.Path)
		start, affected := from[stage]
		switch {
		case !affected:
		case change.Sample >= start:
			picked = append(picked, change)
		case !seen[change.Path]:
			seen[change.Path] = true
			change.Ramp = 0 // only the value that it leaves matters
			picked = append(picked, change)
		}
	}
	slices.Reverse(picked)
	return picked
}
