package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/transport"
)

// This file binds the nodes of a scene.

func (s *sceneBinder) listNodes() error {
	list := s.root.Get(nodesKey)
	if list == nil || list.Shape != config.Mapping {
		cause := errors.New("a scene needs its nodes by name, such as {a: {source: tone}, b: {sink: discard}}")
		return cmp.Or(list, s.root).Fail(nodesKey, cause)
	}
	if len(list.Items) > maxNodes {
		return list.Fail(nodesKey, fmt.Errorf("has %d nodes; the limit is %d", len(list.Items), maxNodes))
	}
	for _, section := range list.Items {
		if section.Shape == config.Null && section.Edit > 0 { // removed with --set
			continue
		}
		if err := s.listNode(section); err != nil {
			return err
		}
	}
	if len(s.senders()) == 0 {
		return list.Fail(nodesKey, errors.New("no node has a source"))
	}
	return nil
}

func (s *sceneBinder) listNode(section *config.Node) error {
	if err := transport.CheckName(section.Key); err != nil {
		return section.Fail(nodesKey, err)
	}
	place := nodesKey + "." + section.Key
	v, err := section.Bind(place, NodeKeys(), "source", chain.TX, chain.RX, "sink")
	if err != nil {
		return err
	}

	sends, hears := section.Get("source") != nil, section.Get("sink") != nil
	switch {
	case !sends && !hears:
		return section.Fail(place, errors.New("needs a source, a sink or both"))
	case !sends && len(itemsOf(section.Get(chain.TX))) > 0:
		return section.Get(chain.TX).Fail(place+".tx", errors.New("the node has no source for it to follow"))
	case !hears && len(itemsOf(section.Get(chain.RX))) > 0:
		return section.Get(chain.RX).Fail(place+".rx", errors.New("the node has no sink; add `sink: discard`"))
	case !hears && v.Given("part"):
		return v.Fail("part", errors.New("a scene is split by receiving node, and this one has no sink"))
	}

	node := &Node{Name: section.Key, Part: v.Int("part"), TransmitsFirst: v.Bool("transmits_first")}
	s.scene.Nodes = append(s.scene.Nodes, node)
	s.scene.Parts = max(s.scene.Parts, node.Part)
	s.sections[node] = section
	return nil
}

// checkParts refuses a channel process that would have nothing to do. The first always leads the scene.
func (s *sceneBinder) checkParts() error {
	used := map[int]bool{1: true}
	for _, node := range s.scene.Nodes {
		used[node.Part] = true
	}
	for _, node := range s.scene.Nodes {
		if node.Part > 1 && !used[node.Part-1] {
			cause := fmt.Errorf("no node is in part %d; number the parts without a gap", node.Part-1)
			return s.sections[node].Get("part").Fail(nodesKey+"."+node.Name+".part", cause)
		}
	}
	return nil
}

func (s *sceneBinder) senders() []*Node {
	return slices.DeleteFunc(slices.Clone(s.scene.Nodes), func(n *Node) bool { return !s.has(n, "source") })
}

func (s *sceneBinder) has(node *Node, key string) bool { return s.sections[node].Get(key) != nil }

func (s *sceneBinder) sendingSections(node *Node) []*config.Node {
	return []*config.Node{s.sections[node].Get("source"), s.sections[node].Get(chain.TX)}
}

func (s *sceneBinder) hearingSections(node *Node) []*config.Node {
	return []*config.Node{s.sections[node].Get(chain.RX), s.sections[node].Get("sink")}
}

func (s *sceneBinder) bindSenders() error {
	var round int64
	for _, node := range s.senders() {
		link, err := s.bindLink(site{from: node.Name}, s.sendingSections(node)...)
		if err != nil {
			return err
		}
		node.Sends = link
		round += link.LargestFrame(&link.Chains.TX) * int64(link.Chains.TX.Antennas)
	}
	if round > maxRound {
		cause := fmt.Errorf("one frame from each source makes %d samples; the limit is %d", round, maxRound)
		return s.plan.Values.Fail("frame", cause)
	}
	return nil
}

// bindLoners binds the sinks that no path reaches, and warns of them and of the sources that nobody hears.
func (s *sceneBinder) bindLoners() (err error) {
	for _, node := range s.scene.Nodes {
		if node.Sends != nil && len(node.Carriers) == 0 {
			s.journal.Warn(fmt.Sprintf("nodes.%s: no path starts here, so nobody hears its source", node.Name))
		}
		if node.Hears != nil || !s.has(node, "sink") {
			continue
		}
		s.journal.Warn(fmt.Sprintf("nodes.%s: no path leads here, so it hears silence", node.Name))
		node.Hears, err = s.bindLink(site{to: node.Name}, s.hearingSections(node)...)
		if err != nil {
			return err
		}
	}
	return nil
}
