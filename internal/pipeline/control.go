package pipeline

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// maxChanges is how many live changes a role takes in a run. All of them must
// fit one status message, which is how a restarted role gets them back.
const maxChanges = 2000

// request is a control message, sent to one role.
type request struct {
	Op   string   `json:"op"`             // status, get, set, scenario, scope or stop
	Set  []string `json:"set,omitempty"`  // PATH=VALUE
	At   float64  `json:"at,omitempty"`   // signal time in seconds; at once if zero
	Ramp float64  `json:"ramp,omitempty"` // seconds

	Histograms bool `json:"histograms,omitempty"` // with status
}

type answer struct {
	Error    string    `json:"error,omitempty"`
	Report   *Report   `json:"report,omitempty"`
	Scope    *Scope    `json:"scope,omitempty"`
	Settings []Setting `json:"settings,omitempty"`
	Changes  []Change  `json:"changes,omitempty"`
}

// owner returns the role that runs the chain of a path.
func owner(path string) Role {
	switch chain, _, _ := strings.Cut(strings.TrimSpace(path), "."); Role(chain) {
	case TX, RX:
		return Role(chain)
	default:
		return Channel
	}
}

func (r Role) control() transport.Topic { return transport.Control + transport.Topic("."+r) }

// obey answers a control message. Only numbers that stages declare as live can
// change, so no message can make a role open a file.
func (s *session) obey(m *nats.Msg) error {
	var r request
	if err := json.Unmarshal(m.Data, &r); err != nil || !strings.HasPrefix(m.Reply, nats.InboxPrefix) {
		s.ignore("malformed", errors.Join(errors.New("not a control request"), err))
		return nil
	}
	a, err := s.carryOut(r)
	if err != nil {
		a.Error = err.Error()
	}
	text, err := json.Marshal(a)
	if err != nil || int64(len(text)) > s.conn.MaxPayload() {
		text = []byte(`{"error": "the answer is too large for the broker"}`)
	}
	return s.conn.Reply(m, text)
}

func (s *session) carryOut(r request) (a answer, err error) {
	switch {
	case r.Op == "status":
		a.Report = new(s.fullReport(r.Histograms))
	case r.Op == "scope" && s.role == RX:
		a.Scope = s.scope.look(s.hopRate("channel"))
	case r.Op == "scenario":
		a.Changes = s.fullScenario()
	case r.Op == "get":
		a.Settings = s.currentSettings()
	case r.Op == "stop" && (s.role == TX || s.role == RX && s.external()):
		s.finishing = true
	case r.Op != "set":
		err = fmt.Errorf("%s cannot %.20q", s.role, r.Op)
	case s.state != running:
		err = errors.New("the link is not running")
	default:
		a.Changes, err = s.set(r)
	}
	return a, err
}

// currentSettings is Describe with the values that this role's stages have now.
func (s *session) currentSettings() []Setting {
	current := map[string]param.Values{}
	for _, c := range s.player.chains() {
		for _, stage := range c.stages {
			current[stage.env.Path] = stage.values
		}
	}
	return slices.DeleteFunc(s.describe(current), func(setting Setting) bool { return owner(setting.Path) != s.role })
}

// set checks every assignment, whichever role it is for, so that all roles
// refuse a request or none does. It then schedules this role's.
func (s *session) set(r request) (own []Change, err error) {
	if len(r.Set)+len(s.changes[s.role]) > maxChanges {
		return nil, fmt.Errorf("%s has had its limit of %d live changes in this run; a ramp counts as one", s.role, maxChanges)
	}
	all := s.fullScenario()
	for _, assignment := range r.Set {
		c, err := s.place(assignment, r)
		if err != nil {
			return nil, err
		}
		if all = append(all, c); owner(c.Path) == s.role {
			own = append(own, c)
		}
	}
	if _, err := s.rehearse(s.relevant(all, len(r.Set))); err != nil {
		return nil, err
	}
	for _, c := range s.player.chains() {
		c.schedule(own...)
	}
	s.changes[s.role] = append(s.changes[s.role], own...)
	return own, s.announce()
}

// relevant picks what bears on the last few changes: for their stages, the
// latest earlier change of each parameter and all later ones. Rehearsing a long
// scenario in full would hold up the stream.
func (s *session) relevant(all []Change, fresh int) (picked []Change) {
	from := map[string]int64{}
	for _, c := range all[len(all)-fresh:] {
		stage, _ := c.split()
		from[stage] = c.Sample
	}
	slices.SortStableFunc(all, func(a, b Change) int { return cmp.Compare(a.Sample, b.Sample) })
	seen := map[string]bool{}
	for _, c := range slices.Backward(all) {
		stage, _ := c.split()
		if now, ok := from[stage]; ok && c.Sample >= now {
			picked = append(picked, c)
		} else if ok && !seen[c.Path] {
			seen[c.Path], c.Ramp = true, 0
			picked = append(picked, c)
		}
	}
	slices.Reverse(picked)
	return picked
}

// place turns an assignment into a change at the first sample still to come.
func (s *session) place(assignment string, r request) (Change, error) {
	path, value, ok := strings.Cut(assignment, "=")
	if !ok || r.At < 0 || r.Ramp < 0 {
		return Change{}, fmt.Errorf("%.100q: write it as PATH=VALUE, with no negative time", assignment)
	}
	if !s.rateKnown && r.At+r.Ramp > 0 {
		return Change{}, errors.New("the link's rate is unknown, so it has no time in seconds")
	}
	c, err := s.parseChange(param.Values{ByName: map[string]param.Value{
		"path": {Text: strings.TrimSpace(path)}, "value": {Text: value}, "time": {Number: r.At}, "ramp": {Number: r.Ramp},
	}})
	if err != nil {
		return c, err
	}
	now := s.tx.Sent.Samples // near enough for another role's chain
	for _, chain := range s.player.chains() {
		if chain.name == c.chain() {
			now = chain.next
		}
	}
	if r.At == 0 {
		c.Sample = now
	} else if c.Sample < now && owner(c.Path) == s.role {
		return c, fmt.Errorf("%g s is sample %d, and the link has reached %d", r.At, c.Sample, now)
	}
	return c, nil
}

// liveChanges returns the changes that control has made in this run.
func (s *session) liveChanges() []Change {
	return slices.Concat(s.changes[TX], s.changes[Channel], s.changes[RX])
}

func (s *session) fullScenario() []Change { return slices.Concat(s.scenario, s.liveChanges()) }

// changeLog is the end of a role's list of live changes.
type changeLog struct {
	Count int      `json:"count"`
	Last  []Change `json:"last,omitempty"`
}

// changeLogs returns each list's length, and what any peer still lacks of it.
func (s *session) changeLogs() map[Role]changeLog {
	logs := map[Role]changeLog{}
	for role, list := range s.changes {
		from := len(list)
		for _, p := range s.peers {
			if p.present() {
				from = min(from, max(0, p.Changes[role].Count))
			}
		}
		if time.Since(s.courted) < silence {
			from = 0
		}
		logs[role] = changeLog{len(list), list[from:]}
	}
	return logs
}

// learn adds the changes that a peer knows of and this role does not.
func (s *session) learn(logs map[Role]changeLog) {
	for role, log := range logs {
		lacking := log.Count - len(s.changes[role])
		if lacking <= 0 || lacking > len(log.Last) || log.Count > maxChanges || role == s.role && s.state != waiting {
			continue
		}
		fresh := log.Last[len(log.Last)-lacking:]
		if !slices.ContainsFunc(fresh, func(c Change) bool { return s.allowed(c) != nil || owner(c.Path) != role }) {
			s.changes[role] = append(s.changes[role], fresh...)
		}
	}
}
