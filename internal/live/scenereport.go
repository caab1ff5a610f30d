package live

import (
	"maps"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/stages"
)

// misses returns what this process has counted against the nodes, and which it goes on without.
func (c *sceneChannel) misses() (missed map[string]report.Missed, missing []string) {
	missed = maps.Clone(c.missed)
	note := func(node *plan.Node, a attendance) {
		if a.absences > 0 {
			own := missed[node.Name]
			own.Absences += a.absences
			missed[node.Name] = own
		}
		if a.missing {
			missing = append(missing, node.Name)
		}
	}
	for _, from := range c.sources {
		if silent := from.input.Silent(); silent > 0 {
			missed[from.node.Name] = report.Missed{Silent: silent, Absences: c.missed[from.node.Name].Absences}
		}
		if c.leads() { // every process waits for every source, and one counts
			note(from.node, from.attendance)
		}
	}
	for _, to := range c.sinks {
		note(to.node, to.attendance)
	}
	return missed, missing
}

// report returns the whole scene's report, as far as this process knows it.
func (c *sceneChannel) report() report.Report {
	c.noteReadings()
	own := c.status()
	own.Events = c.journal.Events()
	own.Readings = c.journal.Readings()
	statuses := []*sceneStatus{&own}
	for _, other := range c.cast.seats {
		statuses = append(statuses, &other.sceneStatus)
	}

	outline := c.plan.Scene.Outline()
	if c.mixer != nil {
		outline = c.mixer.Outline()
	}
	for _, s := range statuses {
		if s.Half == "" {
			addMisses(outline, s)
		}
	}
	for name, node := range outline.Nodes {
		node.Fill(c.countsOf(name, node.Missing, own.Position))
		outline.Nodes[name] = node
	}

	r := report.BuildScene(c.plan.ReportBasis(), outline, own.Position, c.elapsed())
	r.Interrupted = c.interrupted
	c.addMembers(&r, statuses)
	return r
}

// addMisses adds what one channel process has counted. Only one that runs a path from
// a node sees all the gaps in its frames, so the most silence is the truth.
func addMisses(outline report.Scene, s *sceneStatus) {
	for name, node := range outline.Nodes {
		missed := s.Missed[name]
		unseen := max(0, missed.Silent-node.Silent)
		node.Samples.Sent = max(0, node.Samples.Sent-unseen)
		node.Silent += unseen
		node.Absences += missed.Absences
		node.Missing = node.Missing || slices.Contains(s.Missing, name)
		outline.Nodes[name] = node
	}
}

// countsOf returns what a node's halves have counted. All that the scene has passed
// without a sink is lost, though the sink's own process does not know it.
func (c *sceneChannel) countsOf(name string, missing bool, position int64) report.Counts {
	var counts report.Counts
	if sender := c.cast.seats[seat{Role: roles.Node(name), Half: roles.TX}]; sender != nil {
		counts.Sent = sender.Counts.Sent
	}
	listener := c.cast.seats[seat{Role: roles.Node(name), Half: roles.RX}]
	if listener == nil {
		return counts
	}
	counts.Received = listener.Counts.Received
	unaccounted := position - counts.Received.Position()
	switch {
	case !c.state.present():
		counts.Received.Lost += max(0, unaccounted)
	case missing && (!listener.playing() || listener.Unattended): // a window of them may still be taken
		counts.Received.Lost += max(0, unaccounted-c.window-c.plan.Layout.SlotSize)
	}
	return counts
}

// addMembers adds what only one member counts, and the parts of any report of a run over NATS.
func (m *member) addMembers(r *report.Report, statuses []*sceneStatus) {
	r.Interrupted = r.Interrupted || m.state == left
	r.Warnings = m.journal.Warnings()
	r.Events = map[string]int64{}
	r.Readings = map[string]stages.Reading{}
	r.Live = &report.Live{
		Link:    m.plan.Name,
		Left:    m.state == left,
		PIDs:    map[roles.Role]int{},
		Changes: m.changes.all(),
		Ignored: map[string]int{},
	}
	for _, s := range statuses {
		counted := status{Role: s.Role, PID: s.PID, Events: s.Events, Readings: s.Readings, Ignored: s.Ignored}
		counted.Warnings = s.Warnings
		if s.Half == "" {
			counted.Clipped = s.Counts.Received.Clipped
		}
		addRole(r, &counted)
	}
}

// nodeReport returns what the halves of a node know without the lead: their own counts.
func nodeReport(p *plan.Plan, node *plan.Node, halves []*member) report.Report {
	var counts report.Counts
	var statuses []*sceneStatus
	var position int64
	for _, half := range halves {
		s := half.status()
		statuses = append(statuses, &s)
		counts.Add(s.Counts)
		position = max(position, s.Position)
	}

	first := halves[0]
	own := report.Node{Source: node.Sends != nil, Sink: node.Hears != nil, Missed: first.lead.Missed[node.Name]}
	own.Samples.Sent = counts.Sent.Samples
	own.Fill(counts)
	scene := report.Scene{Nodes: map[string]report.Node{node.Name: own}, Paths: []report.Path{}}
	r := report.BuildScene(p.ReportBasis(), scene, position, time.Duration(first.lead.Seconds*float64(time.Second)))
	first.addMembers(&r, statuses)
	return r
}
