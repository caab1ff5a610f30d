package plan

import (
	"slices"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
)

// Scene is the nodes and paths of a config that has them.
//
// A scene is made of links. Each path is bound as the link from one node's source
// to another's sink, so its stages know what they would know there, and a node's
// two halves are the transmitter and the receiver of such links.
type Scene struct {
	Nodes []*Node
	Paths []*Path
	// Parts is how many channel processes share the paths.
	Parts int
	// MaxWait is how long the scene waits for a node before it goes on without it.
	MaxWait time.Duration
	// Partial means that this is an Excerpt of a larger scene.
	Partial bool
}

// Node is a source, a sink or both.
type Node struct {
	Name string
	// Sends is the link whose source and tx chain are the node's, and Hears that
	// whose rx chain and sink are. Either is nil if the node lacks that half.
	Sends, Hears *Plan
	// Part is the channel process, from 1, that runs the paths to the node.
	Part int
	// Carriers are the channel processes that run a path from it.
	Carriers []int
	// TransmitsFirst means that its program never waits to receive before it sends.
	TransmitsFirst bool
}

// Path is one direction between two nodes.
type Path struct {
	Name     string
	From, To *Node
	// Link is the link whose channel chain is the path's.
	Link *Plan
	// Back is the way back that `both` has added, or nil.
	Back *Path
}

// Node returns the node of a name, or nil.
func (s *Scene) Node(name string) *Node {
	for _, node := range s.Nodes {
		if node.Name == name {
			return node
		}
	}
	return nil
}

// Names returns those of the nodes.
func (s *Scene) Names() []string {
	var names []string
	for _, node := range s.Nodes {
		names = append(names, node.Name)
	}
	return names
}

// Links returns those of the node's halves.
func (n *Node) Links() []*Plan {
	return slices.DeleteFunc([]*Plan{n.Sends, n.Hears}, func(link *Plan) bool { return link == nil })
}

// Role returns the process that plays the node.
func (n *Node) Role() roles.Role { return roles.Node(n.Name) }

// Live tells whether the node's source brings its own pace, as a radio or another program does.
func (n *Node) Live() bool { return n.Sends != nil && (n.Sends.Source.Live || n.Sends.Source.External) }

// Duplex tells whether both halves of the node lead to a radio or another program.
func (n *Node) Duplex() bool { return n.Live() && n.Hears != nil && n.Hears.Sink.Device() }

func (s *Scene) roles() []roles.Role {
	var all []roles.Role
	for part := 1; part <= s.Parts; part++ {
		all = append(all, roles.Part(part))
	}
	for _, node := range s.Nodes {
		if node.Hears != nil || !node.Sends.Source.External {
			all = append(all, node.Role())
		}
	}
	return all
}

func (s *Scene) checkSources(warn func(string)) error {
	for _, node := range s.Nodes {
		if node.Sends == nil {
			continue
		}
		if err := node.Sends.checkSource(warn); err != nil {
			return err
		}
	}
	return nil
}

// sources returns those of the nodes, or the one source of a link.
func (p *Plan) sources() []Source {
	if p.Scene == nil {
		return []Source{p.Source}
	}
	var all []Source
	for _, node := range p.Scene.Nodes {
		if node.Sends != nil {
			all = append(all, node.Sends.Source)
		}
	}
	return all
}

// sinks returns those of the nodes, or the one sink of a link.
func (p *Plan) sinks() []Sink {
	if p.Scene == nil {
		return []Sink{p.Sink}
	}
	var all []Sink
	for _, node := range p.Scene.Nodes {
		if node.Hears != nil {
			all = append(all, node.Hears.Sink)
		}
	}
	return all
}

// owner returns the role that runs the stage or the sink at a path.
func (p *Plan) owner(path string) roles.Role {
	if path == "sink" {
		return roles.RX
	}
	if p.Scene == nil {
		return p.Owner(path)
	}
	section, name, _ := splitScenePath(path)
	if section == nodesKey {
		return roles.Node(name)
	}
	at := slices.IndexFunc(p.Scene.Paths, func(other *Path) bool { return other.Name == name })
	return roles.Part(p.Scene.Paths[at].To.Part)
}

// splitScenePath parts paths.enb-ue.gain.db into paths, enb-ue and gain.db.
func splitScenePath(path string) (section, name, rest string) {
	section, rest, _ = strings.Cut(path, ".")
	name, rest, _ = strings.Cut(rest, ".")
	return section, name, rest
}

// NamesTX tells whether a path, or an assignment that begins with one, is in the tx chain of a node.
func NamesTX(path string) bool {
	section, _, rest := splitScenePath(strings.TrimSpace(path))
	return section == nodesKey && strings.HasPrefix(rest, chain.TX+".")
}

// BothWays returns the changes, with a copy for the way back after each that is
// for a path with `both`. For a link it returns them as they are.
func (p *Plan) BothWays(changes []chain.Change) []chain.Change {
	if p.Scene == nil {
		return changes
	}
	backs := map[string]string{}
	for _, path := range p.Scene.Paths {
		if path.Back != nil {
			backs[path.Name] = path.Back.Name
		}
	}

	var all []chain.Change
	for _, change := range changes {
		all = append(all, change)
		section, name, rest := splitScenePath(change.Path)
		if section == pathsKey && backs[name] != "" {
			change.Path = pathsKey + "." + backs[name] + "." + rest
			all = append(all, change)
		}
	}
	return all
}

// Outline returns the scene's part of a report, with nothing counted yet.
func (s *Scene) Outline() report.Scene {
	outline := report.Scene{Nodes: map[string]report.Node{}, Paths: []report.Path{}}
	for _, node := range s.Nodes {
		outline.Nodes[node.Name] = report.Node{Source: node.Sends != nil, Sink: node.Hears != nil}
	}
	for _, path := range s.Paths {
		outline.Paths = append(outline.Paths, report.Path{Name: path.Name, From: path.From.Name, To: path.To.Name})
	}
	return outline
}
