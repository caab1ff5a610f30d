package plan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/stages/param"
)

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
		s.warnOfCentres, s.warnOfSharedAddresses, b.checkMemory, b.bindScenario, b.checkRate,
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
