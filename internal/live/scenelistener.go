package live

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/transport"
)

// listener is the half of a node that feeds its receiver, and answers with credit.
type listener struct {
	*member
	node   *plan.Node
	topic  nodeTopics
	window int64

	receiver *ends.Receiver // nil before the run and after it
	served   stages.Served  // nil unless the sink is
	received report.Received
	credited int64
	ended    bool // the end mark has come
	watch    changeWatch

	unanswered *unanswered // nil unless the node's program transmits first
	lockstep   *lockstep   // nil unless that program is also served by the sink

	// deferred holds the frames that came while the sink made the listener wait.
	deferred []*nats.Msg
}

func newListener(ctx context.Context, p *plan.Plan, node *plan.Node, pending *unanswered, o Options) *listener {
	l := &listener{
		member:     newMember(ctx, p, seat{Role: node.Role(), Half: roles.RX}, o),
		node:       node,
		topic:      topicsOf(node),
		window:     o.Whole.Window,
		unanswered: pending,
	}
	l.addRoute(l.topic.out, node.Hears, transport.ForwardOut)
	return l
}

func (l *listener) topics() []transport.Topic {
	return []transport.Topic{l.topic.out, controlTopic(l.node.Role())}
}

func (l *listener) chains() []*chain.Chain {
	if l.receiver == nil {
		return nil
	}
	return []*chain.Chain{l.receiver.Chain()}
}

func (l *listener) close(failed bool) error {
	if l.receiver == nil {
		return nil
	}
	l.noteReadings()
	receiver := l.receiver
	l.received = receiver.Received
	l.receiver = nil
	err := receiver.Close(failed)
	l.releaseOutputs(failed || err != nil)
	return err
}

func (l *listener) hear(*sceneStatus) error { return nil }

func (l *listener) tick() error {
	if l.options.Progress != nil && l.receiver != nil {
		l.options.Progress(nodeReport(l.plan, l.node, []*member{l.member}))
	}
	return nil
}

func (l *listener) schedule(changes []chain.Change) {
	if l.receiver != nil {
		l.receiver.Chain().Schedule(changes...)
		l.watch.expect(changes)
	}
}

func (l *listener) describe(own *sceneStatus) {
	if l.receiver != nil {
		l.received = l.receiver.Received
	}
	own.Position = l.received.Position()
	own.Counts.Received = l.received
	own.Unattended = l.served != nil && !l.served.Attended()
}

func (l *listener) carryOut(r request) (answer, error) {
	return l.showScope(r, l.node.Hears.Chains.RX.Ratio)
}

func (l *listener) play() error {
	if err := l.join(); err != nil {
		return err
	}
	for !l.ended && (!l.over() || len(l.deferred) > 0) {
		if err := l.next(); err != nil {
			return err
		}
	}
	if err := errors.Join(l.announce(), l.close(false)); err != nil {
		return err
	}
	l.state = done
	if err := l.announce(); err != nil {
		return err
	}
	return l.until(l.over)
}

func (l *listener) join() error {
	admitted, err := l.awaitAdmission()
	if err != nil {
		return err
	}
	start := l.start(admitted)
	start.Pause = l.waitForSink
	l.receiver, err = ends.NewReceiver(l.node.Hears, start, nil, &l.scope.samples)
	if err != nil {
		return err
	}
	l.served = l.receiver.Served()
	if l.unanswered != nil && l.served != nil {
		sink := l.receiver.CountSink(l.node.Hears.Chains.RX.Antennas)
		l.lockstep = &lockstep{node: l.node, unanswered: l.unanswered, sink: sink, warn: l.journal.Warn}
	}
	return l.enter()
}

// next handles the oldest deferred frame, or else the next event.
func (l *listener) next() error {
	if len(l.deferred) == 0 {
		return l.step()
	}
	message := l.deferred[0]
	l.deferred = l.deferred[1:]
	return l.receive(message)
}

// waitForSink is the pause of a sink that waits. The scene may end without the
// node, so the listener must go on hearing the lead.
func (l *listener) waitForSink() error {
	inbox := l.port.conn.Inbox()
	for range len(inbox) {
		message := <-inbox
		if l.port.conn.Topic(message) != l.topic.out {
			if err := l.receive(message); err != nil {
				return err
			}
		} else if len(l.deferred) < transport.InboxSize {
			l.deferred = append(l.deferred, message)
		}
	}
	if l.over() && time.Since(l.lead.heard) > heartbeat {
		return errLeaving
	}
	return l.pause()
}

func (l *listener) frame(_ transport.Topic, f *transport.Frame) error {
	port := l.routeOf(l.topic.out).port
	if l.ended || !l.ofRun(f) || !port.inOrder(f, l.receiver.Position(), l.lead.Position) {
		return nil
	}
	if l.lockstep != nil {
		if err := l.lockstep.prepare(f); err != nil {
			return err
		}
	} else if f.Gap && l.served != nil {
		l.served.CloseGap()
	}
	isMark := len(f.Samples) == 0
	if err := l.receiver.Take(f); err != nil {
		return err
	}
	l.ended = f.End
	if l.watch.passed(l.receiver.Chain()) {
		if err := l.announce(); err != nil {
			return err
		}
	}

	position := l.receiver.Position()
	if position-l.credited < l.window/4 && !isMark {
		return nil
	}
	l.credited = position
	return l.send(l.topic.outCredit, &transport.Frame{Index: position})
}
