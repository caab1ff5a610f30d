package plan_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/roles"
)

// entangled has nodes whose halves depend on the rest: c's rate comes from a's
// recording, c sends on for a path that it does not hear, and d hears a way back.
const entangled = `
tail: true
nodes:
  a: {source: {type: file, path: %q}, tx: [{type: gain, db: 1}], rx: [{type: awgn, noise_dbfs: -9}], sink: discard}
  b: {source: tone, rx: [{type: equalize}], sink: discard, part: 2}
  c: {source: tone}
  d: {source: tone, rx: [{type: gain, db: 2}], sink: discard}
  alone: {sink: discard}
paths:
  - {from: a, to: b, both: true, reciprocal: true, channel: [{type: fading, doppler_hz: 5}]}
  - {from: c, to: b, channel: [{type: delay, samples: 700}]}
  - {from: d, to: a, both: true, name: side, channel: [{type: gain, db: -3}]}
  - {from: d, to: d}
scenario:
  - {sample: 10, path: paths.side.gain.db, value: -9}
  - {sample: 20, path: nodes.a.rx.awgn.noise_dbfs, value: 0}
`

// halves describes all that a node's process takes from its links.
func halves(node *plan.Node) string {
	text := fmt.Sprintln(len(node.Carriers))
	if link := node.Sends; link != nil {
		text += fmt.Sprintln(link.Rate, link.Layout, link.Level.Tail, link.Extent(0), plan.Digest(link.Text))
	}
	if link := node.Hears; link != nil {
		settings := link.Agreement()
		delete(settings, "scenario") // an excerpt has only its own changes
		text += fmt.Sprintln(link.Rate, link.Level.Effect, settings, plan.Digest(link.Text))
	}
	return text
}

func TestANodeIsTheSameInItsExcerpt(t *testing.T) {
	recording := filepath.Join(t.TempDir(), "a_48000sps.cf32")
	check.OK(t, os.WriteFile(recording, make([]byte, 8000), 0o600))
	own := fmt.Sprintf(entangled, recording)

	for _, config := range []string{own, "scene-cell", "scene-handover", "scene-jammer"} {
		whole := plantest.Plan(t, config)
		excerpts := whole.Excerpts()
		for _, node := range whole.Scene.Nodes {
			excerpt := excerpts[node.Role()]
			check.Equal(t, node.Name+" has an excerpt", excerpt != nil, node.Name != "alone")
			if excerpt == nil {
				continue
			}
			part, err := excerpt.Check("my.yaml", whole.Text)
			check.OK(t, err)
			check.Equal(t, node.Name, halves(part.Scene.Node(node.Name)), halves(node))
			check.Equal(t, "at most one path and its way back", len(part.Scene.Paths) <= 2, true)
		}
	}

	excerpts := plantest.Plan(t, own).Excerpts()
	for name, want := range map[string]int{"a": 1, "b": 1, "c": 0, "d": 2} {
		check.Equal(t, "changes for "+name, len(excerpts[roles.Node(name)].Scenario), want)
	}
}
