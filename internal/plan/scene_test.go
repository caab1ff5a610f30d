package plan_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan/plantest"
	"github.com/iqloop/iqloop/internal/sim"
)

const twoWays = `nodes:
  a: {source: tone, sink: discard}
  b: {source: tone, sink: discard}
  c: {source: tone}
paths:
  - {from: a, to: b, both: true, channel: [{type: gain, db: -3}]}
  - {from: c, to: b}
`

func TestASceneIsRefusedWithThePlaceAndTheCause(t *testing.T) {
	var crowd strings.Builder
	for i := range 257 {
		fmt.Fprintf(&crowd, "n%d: {source: tone}, ", i)
	}
	for set, parts := range map[string][]string{
		"paths.1.to=bb":                            {"paths.1.to", `unknown node "bb"`},
		"paths.1.to=c":                             {"paths.1.to", "c has no sink"},
		"paths.1.both=true":                        {"paths.1.both", "a sink at c"},
		"paths.1.reciprocal=true":                  {"paths.1.reciprocal", "both"},
		"paths.1.name=b-a":                         {"my.yaml:7", "two paths are called b-a"},
		"paths.1.name=x.y":                         {"paths.1.name", "letters"},
		"paths.a-b.gain.db=loud":                   {"paths.a-b.gain.db"},
		"paths.b-c.gain.db=1":                      {`no entry "b-c"`},
		"paths.b-a.gain.db=1":                      {"b-a is the way back of a-b", "paths.a-b sets both", "scenario"},
		"nodes.d={}":                               {"nodes.d", "a source, a sink or both"},
		"nodes.c.rx=[{type: gain, db: 1}]":         {"nodes.c.rx", "no sink"},
		"nodes.a.tx=[{type: cfo, hzz: 1}]":         {"nodes.a.tx.cfo", "hzz"},
		"nodes.b.part=3":                           {"nodes.b.part", "no node is in part 2"},
		"nodes.c.tx=[{type: fading, antennas: 2}]": {"my.yaml:7", "c-b reaches b with 2 antennas", "a-b with 1"},
		"channel=[]":                               {"each path its own channel"},
		"code=uncoded":                             {"code", "only a link"},
		"stop.blocks=5":                            {"stop.blocks"},
		"nodes={" + crowd.String() + "}":           {"257 nodes", "256"},
		"nodes.c.tx=[{type: resample, ratio: 2}]":  {"my.yaml:7", "c-b reaches b at a rate of 2", "a-b at 1"},
	} {
		_, err := plantest.Try(twoWays, set)
		check.Refused(t, err, parts...)
	}
}

func TestTheRecordingsOfASceneShareOneRate(t *testing.T) {
	record := func(rate string) string {
		path := filepath.Join(t.TempDir(), "x.sigmf")
		link := plantest.Plan(t, "stop: {samples: 10}", "rate="+rate, plantest.FileAt("sink", path))
		_, err := sim.Run(t.Context(), link, sim.Options{})
		check.OK(t, err)
		return path
	}
	first := plantest.FileAt("nodes.b.source", record("48k"))
	p := plantest.Plan(t, twoWays, first)
	check.Equal(t, "the rate of another node", p.Scene.Node("a").Sends.Rate, 48e3)

	_, err := plantest.Try(twoWays, first, plantest.FileAt("nodes.c.source", record("96k")))
	check.Refused(t, err, "nodes.c.source", "nodes.b.source", "one rate")
	_, err = plantest.Try(twoWays, first, "rate=1M")
	check.Refused(t, err, "nodes.b.source", "the config")
}

func TestAPathGoesByItsNameInAnAssignment(t *testing.T) {
	settings := plantest.Plan(t, twoWays, "paths.a-b.gain.db=-7").Agreement()
	check.Equal(t, "the way there", settings["paths.a-b.gain.db"], "-7")
	check.Equal(t, "the way back", settings["paths.b-a.gain.db"], "-7")
}

func TestNodesThatShareAnAddressAreWarnedOf(t *testing.T) {
	for set, want := range map[string]string{
		"nodes.b.source={type: srsran, address: [2002, 2000]}": "nodes.b.source: 127.0.0.1:2000 is also " +
			"the address of nodes.a.source",
		"nodes.b.sink={type: rtl-tcp, address: 2001}":          "nodes.b.sink: 127.0.0.1:2001 is also",
		"nodes.b.source={type: zmq, address: 2001}":            "", // it reads a's sink
		"nodes.b.sink={type: zmq, address: 2001, bind: false}": "",
	} {
		const config = `{paths: [{from: a, to: b}, {from: b, to: c}, {from: a, to: a}], nodes: {c: {sink: discard},
  a: {source: {type: srsran, address: 2000}, sink: {type: srsran, address: 2001}}, b: {source: tone, sink: discard}}}`
		warnings := strings.Join(plantest.Plan(t, config, set).Warnings, "\n")
		check.Mentions(t, warnings, want)
		check.Equal(t, set+" warns", warnings != "", want != "")
	}
}

func TestASinkThatIsAlsoASourceIsNotSaidToNeedForce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.sigmf-meta")
	link := plantest.Plan(t, "stop: {samples: 10}", plantest.FileAt("sink", path))
	_, err := sim.Run(t.Context(), link, sim.Options{})
	check.OK(t, err)
	p := plantest.Plan(t, twoWays, plantest.FileAt("nodes.c.source", path), plantest.FileAt("nodes.b.sink", path))
	check.Refused(t, p.CheckOutputs(p.Roles()...), "is also the source")
}
