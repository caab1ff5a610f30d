package live

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/mixer"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/transport"
)

// sender is the half of a node that sends its source's frames, within the credit of
// every channel process. It has no clock: the channel sets the pace.
//
// Credit with Gap set means that the scene is going on without the sender. When
// it has samples again it sends a mark, at which the channel stands still and says
// where. A file or a generator goes on from that index. A live source's samples have
// no index of their own, so its next sample gets that one. A frame that crosses such
// credit comes too late, and is silence.
type sender struct {
	*member
	node        *plan.Node
	topic       nodeTopics
	transmitter *ends.Transmitter
	window      int64
	sendsMarks  bool // some channel process runs no path from the node

	grants     []grant     // by the channel process, from 0
	unanswered *unanswered // nil unless the node's program transmits first
	backlog    backlog

	out     transport.Frame
	holding bool            // out waits for credit
	mark    transport.Frame // at the index after all that has been sent
	quiet   bool            // nothing was sent since the last heartbeat
	watch   changeWatch
}

// grant is the last credit from one channel process.
type grant struct {
	position int64
	excludes bool
	heard    time.Time
}

func newSender(ctx context.Context, p *plan.Plan, node *plan.Node, pending *unanswered, o Options) (*sender, error) {
	s := &sender{
		member:     newMember(ctx, p, seat{Role: node.Role(), Half: roles.TX}, o),
		node:       node,
		topic:      topicsOf(node),
		window:     o.Whole.Window,
		grants:     make([]grant, p.Scene.Parts),
		unanswered: pending,
	}
	s.sendsMarks = len(node.Carriers) < p.Scene.Parts
	s.addRoute(s.topic.in, node.Sends, transport.ForwardIn)

	var err error
	s.transmitter, err = ends.NewTransmitter(node.Sends, s.journal)
	if err != nil {
		return nil, err
	}
	s.backlog = backlog{source: &node.Sends.Source, member: s.member}
	if p.Realtime {
		s.transmitter.ClosesGap = s.backlog.closesGap
	}
	return s, nil
}

// topics gives the sender the node's control messages, unless there is a listener to take them.
func (s *sender) topics() []transport.Topic {
	if s.node.Hears != nil {
		return []transport.Topic{s.topic.inCredit}
	}
	return []transport.Topic{s.topic.inCredit, controlTopic(s.node.Role())}
}

func (s *sender) chains() []*chain.Chain { return []*chain.Chain{s.transmitter.Chain()} }

func (s *sender) close(failed bool) error {
	releaseSource(s.transmitter, s.mark.End || s.over())
	return s.transmitter.Close(failed)
}

func (s *sender) hear(*sceneStatus) error { return nil }

func (s *sender) carryOut(r request) (answer, error) {
	return s.showScope(r, s.node.Sends.Chains.TX.Ratio)
}

func (s *sender) schedule(changes []chain.Change) {
	s.transmitter.Chain().Schedule(changes...)
	s.watch.expect(changes)
}

func (s *sender) describe(own *sceneStatus) {
	own.Position = s.reach()
	own.Counts.Sent = s.transmitter.Sent
}

// reach returns the position in the scene up to which the sender has sent.
func (s *sender) reach() int64 { return s.positionOf(s.mark.Index) }

// positionOf returns the position in the scene of an index after the tx chain.
func (s *sender) positionOf(index int64) int64 {
	return mixer.PositionOf(index, s.node.Sends.Chains.TX.Ratio)
}

func (s *sender) play() error {
	if err := s.join(); err != nil {
		return err
	}
	for !s.transmitter.Finished() && !s.over() {
		if err := s.sendSlot(); err != nil {
			return err
		}
	}
	if s.over() {
		return nil
	}

	if err := s.transmitter.Mark(&s.out, true); err != nil {
		return err
	}
	if s.unanswered != nil { // from here on the program only receives
		s.unanswered.add(0, stretch{from: s.reach(), to: math.MaxInt64})
	}
	if err := errors.Join(s.announce(), s.publish()); err != nil {
		return err
	}
	return s.until(s.over)
}

func (s *sender) join() error {
	admitted, err := s.awaitAdmission()
	if err != nil {
		return err
	}
	t, start := s.transmitter, s.start(admitted)
	t.MoveTo(min(admitted.Position, t.End()))
	resumeSource(t, s.node.Sends, s.run+"-"+plan.Digest(s.node.Name), s.resumes, s.journal)
	t.Sent = admitted.Counts.Sent // the channel counts what was skipped, as silence
	s.mark.Index = mixer.IndexOf(t.Position(), s.node.Sends.Chains.TX.Ratio)
	if err := t.Open(start.Session(s.node.Sends), start.Changes); err != nil {
		return err
	}
	if err := s.enter(); err != nil {
		return err
	}
	// The lead gives no credit until the scene has gathered.
	return s.until(func() bool { return !s.grants[0].heard.IsZero() || s.over() })
}

// sendSlot makes the next frame, and sends it once there is credit for it.
func (s *sender) sendSlot() error {
	t := s.transmitter
	if err := s.poll(); err != nil {
		return err
	}
	if err := s.backlog.shed(t); err != nil {
		return err
	}
	before := t.Position()
	if err := t.Next(&s.out); err != nil {
		return err
	}
	samples := t.Position() - before
	if samples < s.node.Sends.Layout.SlotSize {
		s.backlog.noteCaughtUp()
	}
	if samples == 0 { // a live source has nothing yet, or a file has ended
		return nil
	}
	if s.watch.passed(t.Chain()) {
		if err := s.announce(); err != nil {
			return err
		}
	}

	if err := s.awaitCredit(); err != nil || s.over() {
		return err
	}
	from := max(s.reach(), s.furthest())
	if s.node.Live() {
		s.postponeTo(from)
	} else if from > s.reach() && from >= t.Position() {
		t.MoveTo(min(from, t.End()))
		s.mark.Index = mixer.IndexOf(t.Position(), s.node.Sends.Chains.TX.Ratio)
		return nil
	}

	if s.unanswered != nil { // before the frame leaves, since its answer may come at once
		end := s.positionOf(s.out.Index + int64(len(s.out.Samples)))
		s.unanswered.add(samples, stretch{from: from, to: end})
	}
	s.backlog.noteFrame()
	return s.publish()
}

// postponeTo moves the frame in hand, and all that follow, so that it begins no sooner than a position.
//
// The frame usually begins where the last one ended. But a slow clock in the tx chain
// shortens each move too, which would make the frame after it overlap the moved one.
func (s *sender) postponeTo(position int64) {
	begins := s.positionOf(min(s.out.Index, s.mark.Index))
	samples := position - begins
	s.transmitter.MoveTo(s.transmitter.Position() + samples)
	s.out.Index += mixer.IndexOf(samples, s.node.Sends.Chains.TX.Ratio)
	s.out.Source[0] += samples
	s.out.Source[1] += samples
}

func (s *sender) awaitCredit() error {
	if s.hasCredit() {
		return nil
	}
	s.backlog.noteHeldBack()
	s.holding = true
	defer func() { s.holding = false }()
	if slices.ContainsFunc(s.grants, func(g grant) bool { return g.excludes }) {
		if err := s.sendMark(); err != nil {
			return err
		}
	}
	return s.until(func() bool { return s.hasCredit() || s.over() })
}

// hasCredit tells whether every channel process will take another frame. One that
// has fallen silent is waited for only while no other goes on.
func (s *sender) hasCredit() bool {
	var latest time.Time
	for _, g := range s.grants {
		if g.heard.After(latest) {
			latest = g.heard
		}
	}
	for _, g := range s.grants {
		gone := latest.Sub(g.heard) > max(s.plan.Scene.MaxWait, silence)
		if !gone && (g.excludes || s.reach() >= g.position+s.window) {
			return false
		}
	}
	return true
}

// furthest returns the position of the channel process that is furthest on.
func (s *sender) furthest() int64 {
	var position int64
	for _, g := range s.grants {
		position = max(position, g.position)
	}
	return position
}

func (s *sender) frame(_ transport.Topic, f *transport.Frame) error {
	part := f.Seq
	if !s.ofRun(f) || part < 1 || part > int64(len(s.grants)) {
		return nil
	}
	s.grants[part-1] = grant{position: f.Index, excludes: f.Gap, heard: time.Now()}
	if f.Gap && s.holding {
		return s.sendMark()
	}
	return nil
}

func (s *sender) publish() error {
	s.scope.samples.Keep(s.out.Samples)
	s.out.Gap = s.out.Index != s.mark.Index
	s.out.Times = s.port.clock.stamp(s.out.Times)
	s.mark = markAfter(&s.out)
	return s.emit(&s.out)
}

func (s *sender) sendMark() error { return s.emit(&s.mark) }

func (s *sender) emit(f *transport.Frame) error {
	s.quiet = false
	if err := s.send(s.topic.in, f); err != nil || !s.sendsMarks {
		return err
	}
	return s.send(s.topic.marks, &s.mark)
}

// tick repeats the end mark, and tells the channel of a frame that waits for credit.
// A live source that has nothing sends no mark, since that would say that it is there.
func (s *sender) tick() error {
	var err error
	if s.quiet && (s.holding || s.mark.End) {
		err = s.sendMark()
	}
	s.quiet = true
	return err
}
