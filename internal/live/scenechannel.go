package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/mixer"
	"github.com/iqloop/iqloop/internal/pace"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

// sceneChannel is a channel process of a scene. This file holds its life from one
// end of a run to the other. scenemixing.go and scenefeeding.go hold what it does for each frame.
type sceneChannel struct {
	*member
	part   int
	cast   *cast
	window int64
	timer  *pace.Alarm

	mixer   *mixer.Mixer // nil until the process has entered a run
	sources []*source    // in the order of the mixer's inputs
	sinks   []*sink      // in the order of its outputs
	streams map[transport.Topic]func(*transport.Frame) error
	missed  map[string]report.Missed // by the processes before this one

	gathered    bool // the senders get credit
	begun       bool // the scene's time runs
	ending      bool // the end marks have been sent
	interrupted bool
	stop        *int64
	began       time.Time
	seconds     float64 // how long the scene ran, once it has ended
	pacer       pacer
	lastBlame   time.Time
}

func newSceneChannel(ctx context.Context, p *plan.Plan, part int, o Options) (*sceneChannel, error) {
	timer, err := pace.NewAlarm()
	if err != nil {
		return nil, err
	}
	own := seat{Role: roles.Part(part)}
	c := &sceneChannel{
		member:  newMember(ctx, p, own, o),
		part:    part,
		cast:    newCast(p, own),
		window:  o.Whole.Window,
		timer:   timer,
		streams: map[transport.Topic]func(*transport.Frame) error{},
		missed:  map[string]report.Missed{},
		pacer:   pacer{rate: p.Rate},
	}
	c.alarm = timer.C
	for _, node := range p.Scene.Nodes {
		c.addNode(node)
	}
	return c, nil
}

// addNode notes which of a node's topics the process reads, and what it does with their frames.
func (c *sceneChannel) addNode(node *plan.Node) {
	topic := topicsOf(node)
	var from *source
	if node.Sends != nil {
		from = &source{node: node, topic: topic, holder: c.cast.seats[seat{Role: node.Role(), Half: roles.TX}]}
		c.sources = append(c.sources, from)
		read := topic.marks
		if node.Sends.Source.External || slices.Contains(node.Carriers, c.part) {
			read = topic.in
		}
		c.addRoute(topic.in, node.Sends, transport.ForwardIn)
		c.streams[read] = func(f *transport.Frame) error { return c.takeFrame(from, f) }
	}
	if node.Hears != nil && node.Part == c.part {
		to := &sink{node: node, topic: topic, own: from, holder: c.cast.seats[seat{Role: node.Role(), Half: roles.RX}]}
		c.sinks = append(c.sinks, to)
		if node.Duplex() {
			from.duplex = to
		}
		c.addRoute(topic.out, node.Hears, transport.ForwardOut)
		c.streams[topic.outCredit] = func(f *transport.Frame) error { return c.takeCredit(to, f) }
	}
}

func (c *sceneChannel) topics() []transport.Topic {
	topics := []transport.Topic{nodeStatusTopic, controlTopic(c.seat.Role)}
	for topic := range c.streams {
		topics = append(topics, topic)
	}
	return topics
}

func (c *sceneChannel) frame(topic transport.Topic, f *transport.Frame) error {
	return c.streams[topic](f)
}

func (c *sceneChannel) chains() []*chain.Chain {
	if c.mixer == nil {
		return nil
	}
	return c.mixer.Chains()
}

func (c *sceneChannel) schedule(changes []chain.Change) { c.mixer.Schedule(changes) }

func (c *sceneChannel) close(failed bool) error {
	c.timer.Close()
	if c.mixer == nil {
		return nil
	}
	return c.mixer.Close(failed)
}

func (c *sceneChannel) play() error {
	for _, phase := range []func() error{c.join, c.gather, c.begin, c.mix, c.end} {
		if err := phase(); err != nil {
			return err
		}
	}
	return nil
}

// join enters the run that the others are playing, or else a new one.
func (c *sceneChannel) join() (err error) {
	err = c.until(func() bool {
		answered := c.cast.all((*heardStatus).present) && time.Since(c.born) > settle
		return (answered || time.Since(c.born) > succession) && c.cast.hasAllChanges() || c.finishing
	})
	if err == nil && c.leads() {
		c.run = cmp.Or(c.cast.runUnderWay(), ends.NewRunID())
		err = c.claimOutputs(c.recallClaim())
	} else if err == nil {
		_, err = c.awaitAdmission()
	}
	if err != nil {
		return err
	}

	position := c.recall()
	c.mixer, err = mixer.New(c.plan, c.part, c.start(admission{}))
	if err != nil {
		return err
	}
	c.mixer.SkipTo(position)
	for i, from := range c.sources {
		from.input = c.mixer.Inputs[i]
		from.input.Resume(c.mixer.Position(), c.missed[from.node.Name].Silent)
	}
	for _, to := range c.sinks {
		to.sent = to.holder.Position
		to.credit = to.sent
		to.mark = to.markAt(to.sent)
		to.mixed = to.markAt(c.mixer.Position())
	}
	c.state = running
	return c.announce()
}

// recall takes what the members remember of the run, and returns how far any has got.
func (c *sceneChannel) recall() (position int64) {
	for _, other := range c.cast.seats {
		if other.Run != c.run {
			continue
		}
		position = max(position, other.Position)
		c.seconds = max(c.seconds, other.Seconds)
		c.learn(other.Ledger)
		for name, missed := range other.Missed {
			known := c.missed[name]
			known.Silent = max(known.Silent, missed.Silent)
			if c.leads() { // the report adds up the absences that the processes have counted
				known.Absences = max(known.Absences, missed.Absences)
			}
			c.missed[name] = known
		}
	}
	return position
}

// gather waits until every process is there. Once a source and a sink are, it waits
// only for max_wait after the last to come.
func (c *sceneChannel) gather() error {
	if c.leads() {
		told := false
		err := c.until(func() bool {
			if !told && time.Since(c.cast.arrival) > silence && !c.options.Supervised {
				c.notices.tell(fmt.Sprintf("waiting for %s on link %s", c.cast.absentees(), c.plan.Name))
				told = true
			}
			return c.cast.all((*heardStatus).playing) || c.waitedEnough() || c.finishing
		})
		if err != nil {
			return err
		}
	}
	c.gathered = true
	return c.grantAll()
}

func (c *sceneChannel) waitedEnough() bool {
	if c.mixer.Position() == 0 {
		isThere := func(s *source) bool { return s.holder == nil || s.holder.playing() }
		hasSource := slices.ContainsFunc(c.sources, isThere)
		noSink := c.cast.all(func(other *heardStatus) bool { return other.Half != roles.RX || !other.playing() })
		if c.options.Supervised || !hasSource || noSink {
			return false
		}
	}
	return time.Since(c.cast.arrival) > max(c.plan.Scene.MaxWait, silence)
}

// begin waits for the first sign of life: samples, or a program that waits to receive
// some. Until then silence would only use up the stop rule.
func (c *sceneChannel) begin() error {
	hasSent := func(s *source) bool { return s.input.Reach() > 0 || s.input.Ended() }
	err := c.until(func() bool {
		if !c.leads() {
			return c.lead.Begun || c.over()
		}
		return c.mixer.Position() > 0 || slices.ContainsFunc(c.sources, hasSent) || c.anyWaitsToReceive() || c.finishing
	})
	if err != nil {
		return err
	}

	c.begun = true
	c.began = time.Now().Add(-time.Duration(c.seconds * float64(time.Second)))
	c.lastBlame = time.Now()
	c.pacer.restart(c.mixer.Position(), 0)
	c.excludeAbsentees()
	return c.announce()
}

func (c *sceneChannel) anyWaitsToReceive() bool {
	return slices.ContainsFunc(c.sources, func(s *source) bool {
		listener := c.cast.seats[seat{Role: s.node.Role(), Half: roles.RX}]
		return s.node.Duplex() && !s.node.TransmitsFirst && listener.playing() && !listener.Unattended
	})
}

// mix runs the scene to its end.
func (c *sceneChannel) mix() error {
	for c.mixer.Position() < c.mixer.End() && !c.over() {
		if err := c.poll(); err != nil {
			return err
		}
		if err := c.decideEnd(); err != nil {
			return err
		}
		if err := c.advance(); err != nil {
			return err
		}
	}
	return nil
}

// decideEnd ends the scene if the user has asked for that, or if every source has
// ended but for missing ones that would have ended too.
func (c *sceneChannel) decideEnd() error {
	if !c.leads() {
		if c.lead.Stop != nil {
			c.mixer.StopAt(*c.lead.Stop)
		}
		return nil
	}
	if c.stop != nil || !c.finishing && !c.onlyMissingFilesRemain() {
		return nil
	}
	c.interrupted = c.finishing
	c.stop = new(c.mixer.Position())
	if c.plan.Scene.Parts > 1 && c.mixer.Position() > 0 { // another process may be further on
		*c.stop += c.slack()
	}
	c.mixer.StopAt(*c.stop)
	return c.announce()
}

// slack returns more than any sender or other channel process can be ahead of this one.
func (c *sceneChannel) slack() int64 {
	var frame int64
	for _, from := range c.sources {
		frame = max(frame, from.node.Sends.Layout.SlotSize)
	}
	return c.window + 2*frame
}

func (c *sceneChannel) onlyMissingFilesRemain() bool {
	anyEnded := false
	for _, from := range c.sources {
		spent := from.input.Ended() && from.input.Reach() <= c.mixer.Position()
		if !spent && (!from.missing || !from.node.Sends.Source.Finite) {
			return false
		}
		anyEnded = anyEnded || spent
	}
	return anyEnded
}

// end sends the end marks, which tick repeats, and waits until the sinks have all.
func (c *sceneChannel) end() error {
	c.ending = true
	if err := c.mixer.Finish(c.deliver); err != nil {
		return err
	}
	if err := c.mixer.Close(false); err != nil {
		return err
	}
	c.releaseOutputs(false)
	ended := time.Now()
	c.seconds = ended.Sub(c.began).Seconds()
	if err := c.until(func() bool { return c.othersAreDone(ended) || c.over() }); err != nil {
		return err
	}

	c.state = done
	if c.leads() {
		c.outcome = new(c.report())
		c.concluded = true
	}
	if err := c.announce(); err != nil {
		return err
	}
	if !c.leads() {
		return c.until(c.over)
	}
	return c.linger(func() bool { return c.cast.all(func(other *heardStatus) bool { return !other.present() }) })
}

// othersAreDone tells whether no listener or channel process is still worth waiting for.
func (c *sceneChannel) othersAreDone(ended time.Time) bool {
	for _, to := range c.sinks {
		stuck := to.node.Hears.Sink.Device() && (to.missing || time.Since(ended) > c.plan.Scene.MaxWait+farewell)
		if c.stillThere(to.holder) && !stuck {
			return false
		}
	}
	return !c.leads() || c.cast.all(func(other *heardStatus) bool { return other.Half != "" || !c.stillThere(other) })
}

// stillThere tells whether a member is playing, or may be and has not been silent for long.
func (c *sceneChannel) stillThere(other *heardStatus) bool {
	return other.State.present() && time.Since(other.heard) < max(c.plan.Scene.MaxWait, farewell)
}

func (c *sceneChannel) hear(other *sceneStatus) error {
	if other.seat == c.seat {
		return c.meetDouble(other)
	}
	if other.Run != "" && c.run != "" && other.Run != c.run {
		return nil
	}
	last := c.cast.seats[other.seat]
	if last != nil && other.State == failed && last.State != failed {
		c.notices.failure(&status{Role: other.Role, Error: other.Error})
	}
	if !c.cast.record(other) {
		return nil
	}

	// A newcomer need not wait for a heartbeat. Many may come at once, so they share an answer.
	if other.State == waiting && time.Since(c.lastBeat) > time.Duration(len(c.cast.seats))*time.Millisecond {
		return c.speak()
	}
	if other.State == running && c.gathered {
		return c.greet(last)
	}
	return nil
}

// meetDouble settles which of two processes in this seat goes: one that waits, or else either.
func (c *sceneChannel) meetDouble(other *sceneStatus) error {
	yields := c.state == waiting && (other.State == running || other.State == waiting && other.Instance < c.instance)
	if yields || c.state == running && other.State == running && other.Position > c.mixer.Position() {
		return roleTaken(c.plan.Name, c.seat.Role, other.PID)
	}
	if other.State == waiting && c.state == running {
		return c.announce()
	}
	return nil
}

func (c *sceneChannel) tick() error {
	if c.state != running {
		return nil
	}
	if c.options.Progress != nil && c.begun {
		c.options.Progress(c.report())
	}
	var err error
	if c.gathered {
		err = c.grantAll()
	}
	for _, to := range c.sinks {
		if to.quiet {
			err = errors.Join(err, c.sendMark(to))
		}
		to.quiet = true
	}
	return err
}

func (c *sceneChannel) describe(own *sceneStatus) {
	if c.mixer == nil {
		return
	}
	own.Position = c.mixer.Position()
	own.Seconds = c.elapsed().Seconds()
	own.Counts.Received.Clipped = c.mixer.Clipped()
	own.Begun = c.begun
	own.Missed, own.Missing = c.misses()
	if !c.leads() {
		return
	}

	own.Stop = c.stop
	own.Report = c.outcome
	own.Refused = c.cast.refusals()
	own.Admitted = map[string]admission{}
	known := maxChanges
	for _, other := range c.cast.seats {
		if other.present() {
			known = min(known, other.Ledger.held())
		}
		if other.present() && other.State == waiting {
			own.Admitted[other.Instance] = c.admit(other)
		}
	}
	own.Ledger = c.ledgerFrom(known)
}

func (c *sceneChannel) admit(other *heardStatus) admission {
	var a admission
	if other.Run == c.run {
		a = admission{Counts: other.Counts, Claim: other.Claim}
	}
	for _, from := range c.sources {
		if from.holder == other {
			a.Position = max(from.input.Reach(), c.mixer.Position())
		}
	}
	return a
}

func (c *sceneChannel) elapsed() time.Duration {
	if !c.begun || c.ending {
		return time.Duration(c.seconds * float64(time.Second))
	}
	return time.Since(c.began)
}
