package live

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/transport"
)

// A scene is played by members. Each channel process is one, and so is each half of
// a node: its sender and its listener. The halves share a process but not a
// goroutine, since a radio may wait for either while the other has work to do.
//
// The first channel process leads: it names the run, admits the nodes, takes
// control messages and makes the report. Nodes hear only the channel processes and
// not each other, so the heartbeats grow with the number of nodes and no faster.

// nodeStatusTopic carries the heartbeats of the nodes to the channel processes.
const nodeStatusTopic = transport.Status + ".nodes"

// nodeTopics are those of one node's frames.
type nodeTopics struct {
	in, out transport.Topic // to the channel, and from it
	// marks tells the channel processes that run no path from the node how far it has sent.
	marks               transport.Topic
	inCredit, outCredit transport.Topic // the answers to in and out
}

func topicsOf(node *plan.Node) nodeTopics {
	prefix := transport.Topic(node.Role()) + "."
	return nodeTopics{
		in:        prefix + "in",
		out:       prefix + "out",
		marks:     prefix + "marks",
		inCredit:  prefix + "in.credit",
		outCredit: prefix + "out.credit",
	}
}

// markAfter returns the mark which says that a frame, and all before it, has been sent.
func markAfter(f *transport.Frame) transport.Frame {
	_, to := f.Span()
	return transport.Frame{
		Seq:     f.Seq,
		Index:   f.Index + int64(len(f.Samples)),
		End:     f.End,
		Resized: f.Resized,
		Source:  [2]int64{to, to},
	}
}

// serveScene is Serve for a scene.
func serveScene(ctx context.Context, p *plan.Plan, role roles.Role, o Options) (report.Report, error) {
	if err := checkSceneRole(p, role); err != nil {
		return report.Report{}, err
	}
	if err := checkOutputs(p, role, newNotices(o)); err != nil {
		return report.Report{}, err
	}

	if !p.Scene.Partial {
		o.Whole = WholeOf(p)
	}
	if name, isNode := role.NodeName(); isNode {
		return serveNode(ctx, p, p.Scene.Node(name), o)
	}
	channel, err := newSceneChannel(ctx, p, role.PartNumber(), o)
	if err != nil {
		return report.Report{}, err
	}
	err = channel.serve(channel)
	if channel.outcome != nil {
		return *channel.outcome, err
	}
	return channel.report(), err
}

func checkSceneRole(p *plan.Plan, role roles.Role) error {
	name, isNode := role.NodeName()
	switch {
	case slices.Contains(p.Roles(), role):
		return nil
	case isNode && p.Scene.Node(name) != nil:
		return fmt.Errorf("an external program is node %s", name)
	case isNode:
		return fmt.Errorf("the scene has no node %.70q%s", name, suggest.Nearest(name, p.Scene.Names()))
	case role.PartNumber() != 0:
		return fmt.Errorf("the scene has no part %d; its nodes name parts up to %d", role.PartNumber(), p.Scene.Parts)
	}
	return fmt.Errorf("a scene has no %s; start each node with `iqloop node CONFIG NAME`", role)
}

// serveNode plays both halves of a node. If one fails, the other leaves.
func serveNode(ctx context.Context, p *plan.Plan, node *plan.Node, o Options) (report.Report, error) {
	halves, ctx := errgroup.WithContext(ctx)
	var members []*member
	pending := newUnanswered(node)
	if node.Sends != nil && !node.Sends.Source.External {
		s, err := newSender(ctx, p, node, pending, o)
		if err != nil {
			return report.Report{}, err
		}
		members = append(members, s.member)
		halves.Go(func() error { return s.serve(s) })
	}
	if node.Hears != nil {
		l := newListener(ctx, p, node, pending, o)
		members = append(members, l.member)
		halves.Go(func() error { return l.serve(l) })
	}
	err := halves.Wait()

	for _, m := range members {
		if m.outcome != nil {
			return *m.outcome, err
		}
	}
	return nodeReport(p, node, members), err
}
