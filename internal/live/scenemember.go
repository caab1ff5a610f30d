package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/printable"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// actor is what differs between the members of a scene. Its methods are those of a
// link's player, but for the last three.
type actor interface {
	topics() []transport.Topic
	play() error
	frame(topic transport.Topic, f *transport.Frame) error
	tick() error
	describe(own *sceneStatus)
	chains() []*chain.Chain
	close(failed bool) error

	// hear takes the status of another member with the same config.
	hear(other *sceneStatus) error
	// schedule takes changes that control has just made.
	schedule(changes []chain.Change)
	// carryOut answers a control message.
	carryOut(r request) (answer, error)
}

// member is what the members of a scene share: the event loop, the heartbeat, and
// following the lead.
type member struct {
	loop
	actor   actor
	plan    *plan.Plan
	options Options
	journal *report.Journal
	notices *notices
	routes  map[transport.Topic]route // for the topics that carry samples

	seat     seat
	instance string
	born     time.Time
	hash     string
	disputed time.Time // when another config was last heard
	state    state
	failure  string

	run       string
	changes   *ledger
	changed   map[string][]string // the live parameters of the stages that a change names, by their paths
	lead      heardStatus
	outcome   *report.Report // the lead's last word, if that fits a status
	concluded bool           // the lead has ended the run
	scope     scope          // what a node's half gives its sink, or else sends
	waiting   bool           // the user has been told that the lead is away

	claim   claim
	resumes bool // an earlier process had this seat in the run
}

// route is the port of the link whose frames a scene's topic carries, and that link's own topic for them.
type route struct {
	port *port
	like transport.Topic
}

func (m *member) addRoute(topic transport.Topic, link *plan.Plan, like transport.Topic) {
	m.routes[topic] = route{port: newPort(link, m.notices, m.port.clock), like: like}
}

func (m *member) routeOf(topic transport.Topic) route {
	if r, ok := m.routes[topic]; ok {
		return r
	}
	return route{port: m.port, like: transport.Credit}
}

// send publishes samples, a mark or credit, as part of the run.
func (m *member) send(topic transport.Topic, f *transport.Frame) error {
	r := m.routeOf(topic)
	return r.port.sendAs(r.like, topic, m.run, f)
}

func newMember(ctx context.Context, p *plan.Plan, where seat, o Options) *member {
	notices := newNotices(o)
	m := &member{
		loop:     loop{ctx: ctx, port: newPort(p, notices, clock{skew: o.skew}), finish: o.Finish},
		plan:     p,
		options:  o,
		journal:  report.NewJournal(p.Warnings, func(warning string) { notices.tell("warning: " + warning) }),
		notices:  notices,
		seat:     where,
		instance: ends.NewRunID(),
		born:     time.Now(),
		hash:     o.Whole.Hash,
		state:    waiting,
		changes:  newLedger(p.Allows),
		changed:  map[string][]string{},
		routes:   map[transport.Topic]route{},
	}
	m.handler = m
	m.noteChanged(p.Scenario)
	return m
}

// serve connects, plays the actor's part to its end, and tells the others how it ended.
func (m *member) serve(a actor) (err error) {
	m.actor = a
	topics := append(a.topics(), transport.Status)
	m.port.conn, err = transport.Connect(m.ctx, m.options.Broker, m.plan.Name, m.notices.tell, topics...)
	if err != nil {
		return errors.Join(err, a.close(true))
	}
	defer m.port.conn.Close()
	for _, r := range m.routes {
		r.port.conn = m.port.conn
	}
	m.ticker = time.NewTicker(heartbeat)
	defer m.ticker.Stop()

	err = m.play()
	if errors.Is(err, errLeaving) {
		err = nil
	}
	err = errors.Join(err, a.close(err != nil))
	m.releaseOutputs(err != nil)
	switch {
	case err != nil:
		m.state = failed
		m.failure = err.Error()
	case m.state != done && !m.over():
		m.state = left
	default:
		m.state = done
	}
	_ = m.announce() // a courtesy: the others cope with a member that vanishes
	return err
}

func (m *member) play() error {
	if err := m.port.checkPayload(m.options.Whole.FrameBytes); err != nil {
		return err
	}
	if err := m.announce(); err != nil {
		return err
	}
	return m.actor.play()
}

func (m *member) leads() bool { return m.seat == leadSeat }

// over tells whether the lead has ended the member's run.
func (m *member) over() bool { return m.concluded }

func (m *member) beat() error {
	starting := m.options.Supervised && m.lead.Instance == "" // many processes may take a while
	away := !m.leads() && !m.lead.present() && !m.over() && !starting && time.Since(m.born) > silence
	if away && !m.waiting && len(m.port.conn.Inbox()) == 0 {
		m.notices.tell("waiting for channel on link " + m.plan.Name)
	}
	m.waiting = away
	if err := radioFailure(m.journal); err != nil {
		return err
	}
	return errors.Join(m.speak(), m.actor.tick())
}

func (m *member) speak() error {
	m.lastBeat = time.Now()
	return m.announce()
}

// announce publishes the member's status.
func (m *member) announce() error {
	topic := nodeStatusTopic
	if m.seat.Half == "" {
		topic = transport.Status
	}
	return m.port.announce(topic, m.status(), m.seat.Role, m.journal)
}

func (m *member) status() sceneStatus {
	own := sceneStatus{
		Version:  statusVersion,
		seat:     m.seat,
		Instance: m.instance,
		PID:      os.Getpid(),
		State:    m.state,
		Error:    m.failure,
		Hash:     m.hash,
		Run:      m.run,
		Seconds:  m.lead.Seconds,
		Ignored:  m.notices.ignored,
		Ledger:   m.ledgerFrom(m.lead.Ledger.held()),
		Claim:    m.claim,
	}
	if time.Since(m.disputed) < silence {
		own.Config = m.plan.Agreement()
	}
	if name, isNode := m.seat.Role.NodeName(); isNode && m.lead.Missed[name] != (report.Missed{}) {
		own.Missed = map[string]report.Missed{name: m.lead.Missed[name]}
	}
	if !m.leads() {
		m.noteReadings()
		own.LeadClaim = m.lead.Claim
		own.Events = m.journal.Events()
		own.Readings = m.journal.Readings()
		own.Values = m.liveValues()
		own.Warnings = runWarnings(m.plan, m.journal)
	}
	m.actor.describe(&own)
	return own
}

func (m *member) noteReadings() {
	for _, c := range m.actor.chains() {
		c.NoteReadings(m.journal.Note)
	}
}

// ledgerFrom returns the live changes without so many that the readers are known to have.
func (m *member) ledgerFrom(known int) changeLog {
	return m.changes.logs(func(roles.Role) int { return known })[roles.Channel]
}

// learn takes the live changes that another member knows of, and this one does not.
func (m *member) learn(log changeLog) {
	m.changes.learn(roles.Channel, log)
	fresh := m.changes.takeLearned()
	if len(fresh) == 0 {
		return
	}
	m.noteChanged(fresh)
	if m.state == running {
		m.actor.schedule(m.plan.BothWays(fresh))
	}
}

func (m *member) noteChanged(changes []chain.Change) {
	for _, change := range m.plan.BothWays(changes) {
		stage, _ := chain.Split(change.Path)
		if m.changed[stage] != nil {
			continue
		}
		target, err := m.plan.Chains.Find(change.Path)
		if err != nil { // the plan is an excerpt without that stage
			continue
		}
		for _, p := range target.Stage.Def.Params {
			if p.Live {
				m.changed[stage] = append(m.changed[stage], p.Name)
			}
		}
	}
}

// liveValues returns the live parameters of those of the member's stages that a change names.
func (m *member) liveValues() map[string]stages.Reading {
	live := map[string]stages.Reading{}
	if len(m.changed) == 0 {
		return live
	}
	for _, c := range m.actor.chains() {
		for stage, values := range c.Values() {
			for _, name := range m.changed[stage] {
				value, has := values.ByName[name]
				if has {
					live[stage+"."+name] = stages.Reading{Number: value.Number, Text: value.Text}
				}
			}
		}
	}
	return live
}

func (m *member) receive(message *nats.Msg) error {
	defer m.port.conn.Release(message)
	switch topic := m.port.conn.Topic(message); topic {
	case transport.Status, nodeStatusTopic:
		return m.receiveStatus(message.Data)
	case controlTopic(m.seat.Role):
		return obey(m.port, message, m.actor.carryOut)
	default:
		r := m.routeOf(topic)
		f, ok := r.port.decode(r.like, message.Data)
		if !ok || m.state != running { // the gap is counted once this member has joined
			return nil
		}
		return m.actor.frame(topic, f)
	}
}

// ofRun tells whether a frame belongs to the member's run.
func (m *member) ofRun(f *transport.Frame) bool {
	if f.Run != m.run {
		m.notices.ignore(foreign, fmt.Errorf("it is of run %s, and this is %s", f.Run, m.run))
	}
	return f.Run == m.run
}

func (m *member) receiveStatus(message []byte) error {
	var other sceneStatus
	if err := json.Unmarshal(message, &other); err != nil || !other.valid() {
		m.notices.ignore(malformed, errors.Join(errors.New("not a status of this version"), err))
		return nil
	}
	if other.Hash != m.hash {
		return m.dispute(&other)
	}
	if pid, refused := other.Refused[m.instance]; refused {
		return roleTaken(m.plan.Name, m.seat.Role, pid)
	}
	if other.seat == leadSeat && !m.leads() {
		if err := m.follow(&other); err != nil {
			return err
		}
	}
	return m.actor.hear(&other)
}

// dispute answers a member with another config. The lead's config holds, so a
// member that has yet to join gives up, once it can name the difference.
func (m *member) dispute(other *sceneStatus) error {
	if !other.State.present() {
		return nil
	}
	if m.leads() {
		m.disputed = time.Now()
	}
	if other.seat == leadSeat && (other.Config != nil || other.ConfigOmitted) && m.state == waiting {
		return fmt.Errorf("channel (process %d) has another config: %s",
			other.PID, disagreement(m.plan.Agreement(), other.Config, other.Role))
	}
	who := printable.Text(string(other.Role))
	m.notices.ignore(foreign, fmt.Errorf("%s (process %d) has another config", who, other.PID))
	return nil
}

// follow takes the status of the lead.
func (m *member) follow(lead *sceneStatus) error {
	newcomer := lead.Instance != m.lead.Instance
	switch {
	case lead.Run == "" || m.run != "" && lead.Run != m.run && lead.State != running:
		// It has yet to find the run, and needs all that this member remembers of it.
		m.lead.Instance = lead.Instance
		m.lead.State = lead.State
		m.lead.Ledger = changeLog{}
		m.lead.heard = time.Now()
	case m.run != "" && lead.Run != m.run:
		return errors.New("the channel has begun another run; start this process again")
	default:
		m.followRun(lead)
	}
	if newcomer { // it need not wait for a heartbeat
		return m.announce()
	}
	return nil
}

func (m *member) followRun(lead *sceneStatus) {
	if lead.State == failed && m.lead.State != failed {
		m.notices.failure(&status{Role: lead.Role, Error: lead.Error})
	}
	m.lead = heardStatus{sceneStatus: *lead, heard: time.Now()}
	if lead.State == running || m.run != "" {
		m.learn(lead.Ledger)
	}
	if lead.State == done && m.run != "" {
		m.concluded = true
		m.outcome = lead.Report
	}
}

// awaitAdmission waits until the lead lets the member into its run, and claims the member's files.
func (m *member) awaitAdmission() (admission, error) {
	err := m.until(func() bool {
		_, admitted := m.lead.Admitted[m.instance]
		return admitted && m.lead.State == running && m.changes.count(roles.Channel) >= m.lead.Ledger.Total
	})
	if err != nil {
		return admission{}, err
	}
	m.run = m.lead.Run
	admitted := m.lead.Admitted[m.instance]
	if err := m.claimOutputs(admitted.Claim); err != nil {
		return admission{}, err
	}
	return admitted, nil
}

// enter says that a node's half is playing, once its radios are ready. A scene that
// began sooner would leave the time that they take to open as delay.
func (m *member) enter() error {
	known := m.changes.count(roles.Channel)
	if err := m.until(func() bool { return radiosReady(m.journal) || m.over() }); err != nil {
		return err
	}
	if meanwhile := m.changes.all()[known:]; len(meanwhile) > 0 {
		m.actor.schedule(m.plan.BothWays(meanwhile))
	}
	m.state = running
	return m.announce()
}

// start returns what an end or the mixer needs to join the run.
func (m *member) start(a admission) ends.Start {
	return ends.Start{
		Journal:  m.journal,
		Run:      m.run,
		Resume:   m.resumes,
		Realtime: m.plan.Realtime,
		Pause:    m.pause,
		Changes:  m.plan.BothWays(m.changes.all()),
		Received: a.Counts.Received,
	}
}

// showScope answers the one request that a node takes. Its samples have ratio times the scene's rate.
func (m *member) showScope(r request, ratio float64) (answer, error) {
	if r.Op != opScope {
		return answer{}, fmt.Errorf("%s cannot %.20q", m.seat.Role, r.Op)
	}
	look := m.scope.look(m.plan.KnownRate() * ratio)
	look.Symbols = look.Samples[:min(len(look.Samples), scopeSymbols*dsp.CF32.Size())]
	return answer{Scope: look}, nil
}

// changeWatch lets a node say at once that its chain has made a change, so that
// `ctl get` shows the new value without waiting for a heartbeat.
type changeWatch struct {
	sample int64
	armed  bool
}

func (w *changeWatch) expect(changes []chain.Change) {
	w.sample = changes[len(changes)-1].Sample
	w.armed = true
}

// passed tells, once, that a chain has got beyond the change.
func (w *changeWatch) passed(c *chain.Chain) bool {
	if !w.armed || c.Next() <= w.sample {
		return false
	}
	w.armed = false
	return true
}
