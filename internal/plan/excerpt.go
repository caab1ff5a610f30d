package plan

import (
	"fmt"
	"slices"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/roles"
)

// Excerpt is the part of a checked scene that one node needs. If each of a scene's
// processes checked the whole config, their start would cost nodes times paths.
//
// A node's halves are two links: its own source and tx chain, and the first path that
// reaches it. Config is a scene of just those, and the other fields hold what they
// learn from the rest.
type Excerpt struct {
	Node   string
	Config string
	Hash   string // of Config's Agreement, which changes with the files that it names

	Parts     int
	Carriers  []int
	RateKnown bool
	Delay     int64 // Layout.Delay of the node's sending half
	Tail      int64 // its Level.Tail
	Scenario  []chain.Change
	Warnings  []string
}

// Excerpts returns that of each node, by its role. A node whose excerpt would be no valid
// scene, such as a sink that no path reaches, has none and must check the whole config.
func (p *Plan) Excerpts() map[roles.Role]*Excerpt {
	if p.Scene == nil {
		return nil
	}
	root, err := config.Parse(p.Name, p.Text)
	if err != nil {
		return nil
	}
	cutter := newExcerptCutter(p, root)
	all := map[roles.Role]*Excerpt{}
	for _, node := range p.Scene.Nodes {
		text := cutter.configOf(node)
		if small, err := checkText(p.Name, text); err == nil {
			all[node.Role()] = p.excerpt(node, text, small)
		}
	}
	return all
}

func checkText(name, text string) (*Plan, error) {
	parsed, err := Parse(name, text)
	if err != nil {
		return nil, err
	}
	return parsed.Check()
}

func (p *Plan) excerpt(node *Node, text string, small *Plan) *Excerpt {
	e := &Excerpt{
		Node:      node.Name,
		Config:    text,
		Hash:      small.Agreement().Hash(),
		Parts:     p.Scene.Parts,
		Carriers:  node.Carriers,
		RateKnown: p.RateKnown,
		Warnings:  p.Warnings,
	}
	if node.Sends != nil {
		e.Delay = node.Sends.Layout.Delay
		e.Tail = node.Sends.Level.Tail
	}

	for _, change := range p.Scenario {
		section, name, _ := splitScenePath(change.Path)
		named := func(path *Path) bool { return path.Name == name }
		if section == nodesKey && small.Scene.Node(name) != nil ||
			section == pathsKey && slices.ContainsFunc(small.Scene.Paths, named) {
			e.Scenario = append(e.Scenario, change)
		}
	}
	return e
}

// Check returns a plan in which the excerpt's node is as in the whole scene, whose config is
// whole. Nothing else can be played from it. It fails if a file has changed since the excerpt was made.
func (e *Excerpt) Check(name, whole string) (*Plan, error) {
	p, err := checkText(name, e.Config)
	if err != nil {
		return nil, err
	}
	if p.Scene == nil || p.Scene.Node(e.Node) == nil || p.Agreement().Hash() != e.Hash {
		return nil, fmt.Errorf("node %s is no longer as it was when the scene was checked", e.Node)
	}

	p.Text = whole
	p.RateKnown = e.RateKnown
	p.Scenario = e.Scenario
	p.Warnings = e.Warnings
	p.Scene.Parts = e.Parts
	p.Scene.Partial = true

	node := p.Scene.Node(e.Node)
	node.Carriers = e.Carriers
	if node.Sends != nil {
		node.Sends.Layout.Delay = e.Delay
		node.Sends.Level.Tail = e.Tail
	}
	for _, link := range node.Links() {
		link.Text = whole
		link.RateKnown = e.RateKnown
		link.Scenario = p.BothWays(e.Scenario)
	}
	return p, nil
}

// excerptCutter cuts the excerpts' configs out of a scene's.
type excerptCutter struct {
	settings []*config.Node
	sections map[string]*config.Node // by the node's name
	first    map[*Node]*Path         // the first path to each node
	entries  map[string]*config.Node // by the path's name
}

func newExcerptCutter(p *Plan, root *config.Node) *excerptCutter {
	c := &excerptCutter{
		settings: without(root, nodesKey, pathsKey, "scenario", "rate", "frame").Items,
		sections: map[string]*config.Node{},
		first:    map[*Node]*Path{},
		entries:  map[string]*config.Node{},
	}
	// These two may follow from nodes that an excerpt leaves out.
	shared := p.Scene.Nodes[0].Links()[0].Values
	for _, key := range []string{"rate", "frame"} {
		if shared.Given(key) {
			c.settings = append(c.settings, scalar(key, fmt.Sprint(shared.Float(key))))
		}
	}

	for _, section := range root.Get(nodesKey).Items {
		c.sections[section.Key] = section
	}
	for _, entry := range root.Get(pathsKey).Items {
		if entry.Shape != config.Null {
			c.entries[pathName(entry)] = entry
		}
	}
	for _, path := range p.Scene.Paths {
		if path.Back != nil {
			c.entries[path.Back.Name] = c.entries[path.Name]
		}
		if c.first[path.To] == nil {
			c.first[path.To] = path
		}
	}
	return c
}

func (c *excerptCutter) configOf(node *Node) string {
	nodes := &config.Node{Shape: config.Mapping, Key: nodesKey}
	paths := &config.Node{Shape: config.List, Key: pathsKey}
	nodes.Items = append(nodes.Items, without(c.sections[node.Name], "part"))

	if path := c.first[node]; path != nil {
		paths.Items = append(paths.Items, c.entries[path.Name])
		if path.From != node { // the way back, if there is one, needs a sink
			other := without(c.sections[path.From.Name], "part", chain.RX, "sink")
			other.Items = append(other.Items, scalar("sink", "discard"))
			nodes.Items = append(nodes.Items, other)
		}
	}
	root := config.Node{Shape: config.Mapping, Items: append(slices.Clone(c.settings), nodes, paths)}
	return root.String()
}

// without returns a shallow copy of a mapping that lacks some keys.
func without(mapping *config.Node, keys ...string) *config.Node {
	rest := *mapping
	rest.Items = slices.DeleteFunc(slices.Clone(mapping.Items), func(item *config.Node) bool {
		return slices.Contains(keys, item.Key)
	})
	return &rest
}

func scalar(key, text string) *config.Node {
	return &config.Node{Shape: config.Scalar, Key: key, Text: text}
}
