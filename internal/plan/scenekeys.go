package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// The keys at the top of a config that only a scene has.
const (
	nodesKey   = "nodes"
	pathsKey   = "paths"
	maxWaitKey = "max_wait"
)

// The limits of a scene. A path with `both` counts as two.
const (
	maxNodes = 256
	maxPaths = 8192
	maxParts = 64
	// maxRound limits the samples in one frame from every source. Two such rounds
	// may be on their way, and a broker drops a client that is 64 MB behind.
	maxRound = 3_000_000
)

// SceneKeys declares the single values that a scene has beside those of SettingKeys.
func SceneKeys() []param.Param {
	return []param.Param{{
		Name: maxWaitKey, Kind: param.Seconds, Min: 0.01, Max: 3600,
		Help: "How long a node is waited for before the scene goes on without it; " +
			"1s if absent, or max_queue with the realtime clock",
	}}
}

// NodeKeys declares the keys of a node beside source, tx, rx and sink.
func NodeKeys() []param.Param {
	return []param.Param{
		{
			Name: "part", Kind: param.Integer, Default: "1", Min: 1, Max: maxParts,
			Help: "Which channel process runs the paths to this node",
		},
		{
			Name: "transmits_first", Kind: param.Bool, Default: "false",
			Help: "Its program sends each sample before it asks for the one of the same time, as srsRAN does. " +
				"It then gets one sample for each that it sends, which keeps its timing",
		},
	}
}

// PathKeys declares the keys of a path beside channel.
func PathKeys() []param.Param {
	return []param.Param{
		{Name: "from", Kind: param.Text, Required: true, Help: "A node with a source"},
		{Name: "to", Kind: param.Text, Required: true, Help: "A node with a sink"},
		{Name: "name", Kind: param.Text, Help: "What ctl, --set and scenarios call it; FROM-TO if absent"},
		{
			Name: "both", Kind: param.Bool, Default: "false",
			Help: "Add the way back, with the same settings and its own random draws. " +
				"It is called TO-FROM, or NAME-back if the path has a name",
		},
		{Name: "reciprocal", Kind: param.Bool, Default: "false", Help: "With both, the fading is the same both ways"},
	}
}

// pathName returns what an entry of paths goes by.
func pathName(entry *config.Node) string {
	return cmp.Or(textAt(entry, "name"), textAt(entry, "from")+"-"+textAt(entry, "to"))
}

// backName returns what the way back of an entry of paths goes by.
func backName(entry *config.Node) string {
	if textAt(entry, "name") != "" {
		return pathName(entry) + "-back"
	}
	return textAt(entry, "to") + "-" + textAt(entry, "from")
}

// textAt returns the value of an entry's key, which may be absent.
func textAt(entry *config.Node, key string) string {
	if value := entry.Get(key); value != nil {
		return value.Text
	}
	return ""
}

// noEntry returns why no entry of paths has a name.
func noEntry(list *config.Node, name string, names []string) error {
	for _, entry := range list.Items {
		if textAt(entry, "both") == "true" && backName(entry) == name {
			return fmt.Errorf("%.70s is the way back of %.70s and has its settings, so paths.%.70[2]s sets both ways; "+
				"for one way alone, write two paths, or use this name in a scenario or `ctl set`",
				name, pathName(entry))
		}
	}
	return fmt.Errorf("has no entry %.70q%s", name, suggest.Nearest(name, names))
}

// put sets the value at a path. A scene's stages may go by the names that ctl
// knows, so paths.enb-ue.gain.db stands for paths.0.channel.gain.db.
func put(root *config.Node, place, path, value string) error {
	section, name, rest := splitScenePath(path)
	list := root.Get(pathsKey)
	if section != pathsKey || list == nil || name == "" || name == "+" {
		return root.Put(place, path, value)
	}

	var names []string
	for _, entry := range list.Items {
		names = append(names, pathName(entry))
	}
	steps := []string{pathsKey, name}
	if at := slices.Index(names, name); at >= 0 {
		steps[1] = strconv.Itoa(at)
	}
	if _, err := strconv.Atoi(steps[1]); err != nil {
		return fmt.Errorf("%s: paths: %w", place, noEntry(list, name, names))
	}

	key, _, goesOn := strings.Cut(rest, ".")
	if goesOn && key != chain.Channel {
		steps = append(steps, chain.Channel)
	}
	if rest != "" {
		steps = append(steps, rest)
	}
	return root.Put(place, strings.Join(steps, "."), value)
}

// forceAll forces the sink and the stages of a link, a node or a path, and those
// of any nodes and paths in it.
func forceAll(section *config.Node) {
	force(section.Get("sink"), stages.Sinks())
	for _, name := range chain.Names() {
		for _, stage := range itemsOf(section.Get(name)) {
			force(stage, stages.Stages())
		}
	}
	for _, entry := range slices.Concat(itemsOf(section.Get(nodesKey)), itemsOf(section.Get(pathsKey))) {
		forceAll(entry)
	}
}

// itemsOf returns those of a list or a mapping, which may be absent.
func itemsOf(node *config.Node) []*config.Node {
	if node == nil {
		return nil
	}
	return node.Items
}

// addScene describes the nodes and the paths.
func (d *description) addScene(s *Scene, current map[string]param.Values) {
	d.add(maxWaitKey, param.Format(s.MaxWait.Seconds()))
	for _, node := range s.Nodes {
		if node.Sends != nil {
			addPart(d, node.Sends.Source.Part)
			d.addChain(&node.Sends.Chains.TX, current)
		}
		if node.Hears != nil {
			d.addChain(&node.Hears.Chains.RX, current)
			addPart(d, node.Hears.Sink.Part)
			d.add(nodesKey+"."+node.Name+".part", strconv.Itoa(node.Part))
		}
		if node.Duplex() {
			d.add(nodesKey+"."+node.Name+".transmits_first", strconv.FormatBool(node.TransmitsFirst))
		}
	}
	for _, path := range s.Paths {
		spec := &path.Link.Chains.Channel
		d.add(spec.Name+".from", path.From.Name)
		d.add(spec.Name+".to", path.To.Name)
		if path.Back != nil {
			d.add(spec.Name+".both", "true")
		}
		if len(spec.Stages) > 0 && spec.Stages[0].Env.Mirrors != "" {
			d.add(spec.Name+".reciprocal", "true")
		}
		d.addChain(spec, current)
	}
}
