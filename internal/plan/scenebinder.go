package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
	"github.com/iqloop/iqloop/transport"
)

// site says where in a scene a link lies. It is zero for a link by itself.
type site struct {
	from, to, path string
	mirrors        *Path // the path whose fading this one shares, or nil
}

// qualify turns a place in a link, such as channel.awgn, into its place in the scene.
func (s site) qualify(place string) string {
	if s == (site{}) {
		return place
	}
	switch section, _, _ := strings.Cut(place, "."); section {
	case "source", chain.TX:
		return nodesKey + "." + s.from + "." + place
	case "sink", chain.RX:
		return nodesKey + "." + s.to + "." + place
	case chain.Channel:
		return pathsKey + "." + s.path + strings.TrimPrefix(place, chain.Channel)
	}
	return place
}

// mirrored returns Env.Mirrors for a place in a link.
func (s site) mirrored(place string) string {
	if s.mirrors == nil || !strings.HasPrefix(place, chain.Channel+".") {
		return ""
	}
	return site{path: s.mirrors.Name}.qualify(place)
}

// mirrorAntennas tells the stage at a position in a reciprocal path's way back what it has on the way there.
func (s site) mirrorAntennas(env *stages.Env, position int) {
	if env.Mirrors == "" {
		return
	}
	there := s.mirrors.Link.Chains.Channel.Stages[position]
	env.MirroredInputs = there.Env.Antennas
	env.MirroredOutputs = there.Antennas
}

// sceneBinder fills in a Plan's Scene, by binding the links that it is made of.
type sceneBinder struct {
	*binder
	scene *Scene

	shared   []*config.Node // the settings that every link gets
	sections map[*Node]*config.Node
	names    map[string]bool   // of the paths so far
	first    map[*Node]*Path   // the first path to each node
	centres  map[*Node]float64 // the centre frequency of each recording that states one, in Hz
	links    []*Plan
}

func (b *binder) isScene() bool { return b.root.Get(nodesKey) != nil || b.root.Get(pathsKey) != nil }

func (b *binder) checkScene() (*Plan, error) {
	s := &sceneBinder{
		binder:   b,
		scene:    &Scene{Parts: 1},
		sections: map[*Node]*config.Node{},
		names:    map[string]bool{},
		first:    map[*Node]*Path{},
		centres:  map[*Node]float64{},
	}
	b.plan.Scene = s.scene
	err := runSteps(
		s.refuseLinkKeys, b.bindSettings, b.bindCode, s.bindWait, s.listNodes, s.checkParts, s.agreeOnRate,
		s.chooseSceneFrame, s.bindSenders, s.bindPaths, s.bindLoners, s.gatherChains, s.keepTails,
		s.warnOfCentres, b.checkMemory, b.bindScenario, b.checkRate,
	)
	if err != nil {
		return nil, err
	}

	p := b.plan
	p.Text = b.root.String()
	p.Warnings = b.journal.Warnings()
	scenario := p.BothWays(p.Scenario)
	for _, link := range s.links {
		link.Text = p.Text
		link.Scenario = scenario
	}
	return p, nil
}

func (s *sceneBinder) refuseLinkKeys() error {
	for _, key := range []string{"source", "sink", chain.TX, chain.RX, chain.Channel} {
		if given := s.root.Get(key); given != nil {
			return given.Fail(key, errors.New("in a scene, each node has its own source, tx, rx and sink, "+
				"and each path its own channel"))
		}
	}
	for _, key := range []string{"code", "modem", "train", "groups", importanceKey, chain.Feedback} {
		if given := s.root.Get(key); given != nil {
			return given.Fail(key, errors.New("a scene carries plain samples, so only a link can have this"))
		}
	}
	return nil
}

func (s *sceneBinder) bindWait() error {
	const usual = time.Second
	s.scene.MaxWait = usual
	if s.plan.Realtime {
		s.scene.MaxWait = s.plan.MaxQueue
	}
	if s.plan.Values.Has(maxWaitKey) {
		s.scene.MaxWait = time.Duration(s.plan.Values.Float(maxWaitKey) * float64(time.Second))
	}

	s.shared = slices.DeleteFunc(slices.Clone(s.root.Items), func(item *config.Node) bool {
		return slices.Contains([]string{nodesKey, pathsKey, maxWaitKey, "scenario"}, item.Key)
	})
	return nil
}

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

// linkBinder returns a binder for the link of these sections, any of which may be nil.
func (s *sceneBinder) linkBinder(where site, sections ...*config.Node) *binder {
	items := slices.Concat(s.shared, sections)
	items = slices.DeleteFunc(items, func(item *config.Node) bool { return item == nil })
	return &binder{
		plan:     &Plan{},
		root:     &config.Node{Shape: config.Mapping, Place: s.root.Place, Items: items},
		journal:  s.journal,
		readFile: s.readFile,
		confined: s.confined,
		site:     where,
	}
}

func (s *sceneBinder) bindLink(where site, sections ...*config.Node) (*Plan, error) {
	b := s.linkBinder(where, sections...)
	link, err := b.check()
	if err != nil {
		return nil, err
	}
	if where.from != "" { // otherwise its source is only a stand-in
		s.needRate(b.rateNeededBy)
	}
	link.RateKnown = s.plan.RateKnown
	for _, spec := range link.Chains.Forward() {
		spec.Name = where.qualify(spec.Name)
	}
	s.links = append(s.links, link)
	return link, nil
}

// agreeOnRate finds the one rate of all sources: the config's, or else that of the recordings.
func (s *sceneBinder) agreeOnRate() error {
	p := s.plan
	var statedBy string
	if p.Values.Given("rate") {
		statedBy = "the config"
	}
	for _, node := range s.senders() {
		b := s.linkBinder(site{from: node.Name}, s.sections[node].Get("source"))
		if err := runSteps(b.bindSettings, b.bindSource); err != nil {
			return err
		}
		source, rate := b.plan.Source, b.source.Rate
		if source.File != "" {
			s.centres[node] = b.source.Frequency
		}
		switch {
		case !b.plan.RateKnown:
			p.Source = source // for checkRate to name
		case rate != 0 && statedBy == "":
			p.Rate = rate
			statedBy = source.Values.Path
		case rate != 0 && !sameRate(rate, p.Rate):
			return source.Values.Fail("", fmt.Errorf("its rate is %s, but that of %s is %s; all sources of a scene "+
				"have one rate, and `iqloop apply` can resample a recording",
				param.Format(rate), statedBy, param.Format(p.Rate)))
		}
	}

	p.RateKnown = statedBy != "" || p.Source.File == ""
	if statedBy != "" && !p.Values.Given("rate") {
		s.share("rate", fmt.Sprint(p.Rate))
	}
	return nil
}

// chooseSceneFrame makes a frame about a millisecond at high rates, unless the config
// states one. A scene has many streams, and each message has its cost.
func (s *sceneBinder) chooseSceneFrame() error {
	const seconds, most = 1e-3, 8192
	if v := s.plan.Values; !v.Given("frame") {
		s.chooseFrame(max(v.Int("frame"), int(min(seconds*s.plan.Rate, most))))
		s.share("frame", fmt.Sprint(v.Int("frame")))
	}
	return nil
}

// share gives every link a setting that the config does not state.
func (s *sceneBinder) share(key, value string) {
	s.shared = slices.DeleteFunc(s.shared, func(item *config.Node) bool { return item.Key == key })
	s.shared = append(s.shared, &config.Node{Shape: config.Scalar, Key: key, Text: value, Place: s.root.Place})
}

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

func (s *sceneBinder) bindPaths() error {
	list := s.root.Get(pathsKey)
	if list == nil || list.Shape != config.List {
		cause := errors.New("a scene needs a list of them, such as [{from: a, to: b, channel: [{type: gain, db: -3}]}]")
		return cmp.Or(list, s.root).Fail(pathsKey, cause)
	}
	if len(list.Items) > maxPaths {
		return list.Fail(pathsKey, fmt.Errorf("has %d paths; the limit is %d", len(list.Items), maxPaths))
	}
	for i, entry := range list.Items {
		if entry.Shape == config.Null { // removed with --set
			continue
		}
		v, err := entry.Bind(fmt.Sprint(pathsKey, ".", i), PathKeys(), chain.Channel)
		if err != nil {
			return err
		}
		if err := s.bindEntry(entry, v); err != nil {
			return err
		}
	}
	return nil
}

// bindEntry binds one entry of paths, which with `both` is two paths.
func (s *sceneBinder) bindEntry(entry *config.Node, v param.Values) error {
	path := &Path{Name: pathName(entry), From: s.scene.Node(v.Text("from")), To: s.scene.Node(v.Text("to"))}
	if err := s.checkEntry(path, v); err != nil {
		return err
	}
	if err := s.bindPath(path, nil, entry, v); err != nil {
		return err
	}
	if !v.Bool("both") {
		return nil
	}

	path.Back = &Path{Name: backName(entry), From: path.To, To: path.From}
	if !v.Bool("reciprocal") {
		return s.bindPath(path.Back, nil, entry, v)
	}
	if err := checkTransposable(path); err != nil {
		return v.Fail("reciprocal", err)
	}
	return s.bindPath(path.Back, path, entry, v)
}

// checkTransposable refuses a path with two matrices of gains. The transpose of their
// product has them in the other order, and the way back keeps the order of the stages.
func checkTransposable(path *Path) error {
	var matrices []string
	for _, stage := range path.Link.Chains.Channel.Stages {
		if stage.Mixes && stage.Effect.Fades {
			matrices = append(matrices, stage.Path())
		}
	}
	if len(matrices) > 1 {
		return fmt.Errorf("only one stage may fade between several antennas, and both %s and %s do",
			matrices[0], matrices[1])
	}
	return nil
}

func (s *sceneBinder) checkEntry(path *Path, v param.Values) error {
	unknown := func(key string) error {
		name := v.Text(key)
		return v.Fail(key, fmt.Errorf("unknown node %.70q%s", name, suggest.Nearest(name, s.scene.Names())))
	}
	both := v.Bool("both")
	switch {
	case path.From == nil:
		return unknown("from")
	case path.To == nil:
		return unknown("to")
	case !s.has(path.From, "source"):
		return v.Fail("from", fmt.Errorf("%s has no source", path.From.Name))
	case !s.has(path.To, "sink"):
		return v.Fail("to", fmt.Errorf("%s has no sink", path.To.Name))
	case both && path.From == path.To:
		return v.Fail("both", errors.New("a path from a node to itself has no other way"))
	case both && !s.has(path.To, "source"):
		return v.Fail("both", fmt.Errorf("the way back needs a source at %s", path.To.Name))
	case both && !s.has(path.From, "sink"):
		return v.Fail("both", fmt.Errorf("the way back needs a sink at %s", path.From.Name))
	case !both && v.Bool("reciprocal"):
		return v.Fail("reciprocal", errors.New("needs `both: true`"))
	case !v.Has("name"):
		return nil
	}
	if err := transport.CheckName(v.Text("name")); err != nil {
		return v.Fail("name", err)
	}
	return nil
}

// bindPath binds the link of a path. The first path to a node also binds its rx
// chain, so a stage there that looks upstream finds the stages of that path.
func (s *sceneBinder) bindPath(path, mirrors *Path, entry *config.Node, v param.Values) (err error) {
	if s.names[path.Name] {
		return v.Fail("", fmt.Errorf("two paths are called %s; give one a name", path.Name))
	}
	if len(s.scene.Paths) == maxPaths {
		return v.Fail("", fmt.Errorf("is past the limit of %d paths, in which `both` counts as two", maxPaths))
	}
	s.names[path.Name] = true
	s.scene.Paths = append(s.scene.Paths, path)
	if !slices.Contains(path.From.Carriers, path.To.Part) {
		path.From.Carriers = append(path.From.Carriers, path.To.Part)
	}

	sections := append(s.sendingSections(path.From), entry.Get(chain.Channel))
	first := s.first[path.To]
	if first == nil {
		sections = append(sections, s.hearingSections(path.To)...)
	}
	where := site{from: path.From.Name, to: path.To.Name, path: path.Name, mirrors: mirrors}
	path.Link, err = s.bindLink(where, sections...)
	if err != nil {
		return err
	}

	if first != nil {
		return s.checkSum(path, first, v)
	}
	s.first[path.To] = path
	path.To.Hears = path.Link
	return nil
}

// checkSum refuses a path whose samples cannot be added to those of the first path to its node.
func (s *sceneBinder) checkSum(path, first *Path, v param.Values) error {
	own, other := &path.Link.Chains.Channel, &first.Link.Chains.Channel
	switch {
	case !sameRate(own.Ratio, other.Ratio):
		return v.Fail("", fmt.Errorf("%s reaches %s at a rate of %s, but %s at %s; resample one of them",
			path.Name, path.To.Name, param.Format(own.Ratio*s.plan.Rate), first.Name,
			param.Format(other.Ratio*s.plan.Rate)))
	case own.Antennas != other.Antennas:
		return v.Fail("", fmt.Errorf("%s reaches %s with %d antennas, but %s with %d; "+
			"the key antennas of fading sets how many come out", path.Name, path.To.Name, own.Antennas, first.Name,
			other.Antennas))
	case other.Real && !own.Real:
		return v.Fail("", fmt.Errorf("%s is complex, but %s takes a real signal from its first path, %s; "+
			"list a complex path first", path.Name, path.To.Name, first.Name))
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

// gatherChains gives the plan every chain of the scene, and a frame that suits all its links.
func (s *sceneBinder) gatherChains() error {
	p := s.plan
	for _, node := range s.scene.Nodes {
		if node.Sends != nil {
			p.Chains.Scene = append(p.Chains.Scene, &node.Sends.Chains.TX)
		}
		if node.Hears != nil {
			p.Chains.Scene = append(p.Chains.Scene, &node.Hears.Chains.RX)
		}
	}
	for _, path := range s.scene.Paths {
		p.Chains.Scene = append(p.Chains.Scene, &path.Link.Chains.Channel)
	}

	for _, stage := range p.Chains.Stages() { // for checkMemory
		s.passed = append(s.passed, builtStage{Stage: stage})
	}

	p.Layout = s.links[0].Layout
	for _, link := range s.links {
		p.Layout.SlotSize = min(p.Layout.SlotSize, link.Layout.SlotSize)
	}
	return nil
}

// keepTails lets each source push its last samples through the longest of its paths,
// if the config asks for that. Otherwise a lone source warns of what is cut off; any
// other may end before the scene does.
func (s *sceneBinder) keepTails() error {
	lone := len(s.senders()) == 1
	for _, path := range s.scene.Paths {
		sends := path.From.Sends
		sends.Layout.Delay = max(sends.Layout.Delay, path.Link.Layout.Delay)
		s.plan.Layout.Delay = max(s.plan.Layout.Delay, sends.Layout.Delay)
		if lone {
			sends.Level.Tail = max(sends.Level.Tail, path.Link.Level.Tail)
		}
	}
	return nil
}
