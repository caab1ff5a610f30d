package supervise

import (
	"fmt"
	"testing"
	"time"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/plan"
)

func TestOnlyPlainSamplesInRealTimeAreGathered(t *testing.T) {
	const scene = "nodes: {a: {source: tone}, b: {sink: discard}}, paths: [{from: a, to: b}]"
	for keys, want := range map[string]Placement{
		"rate: 1M, frame: 256, clock: realtime":            GatherAtOnce,
		"rate: 1M, frame: 64, clock: realtime":             GatherIfLight,
		"rate: 30M, frame: 16384, clock: realtime":         GatherIfLight,
		"rate: 1M, clock: realtime, " + scene:              GatherIfLight,
		"rate: 1M, frame: 256":                             Spread,
		"rate: 1M, clock: realtime, code: {type: hamming}": Spread,
	} {
		config, err := plan.Parse("test", "{"+keys+"}")
		check.OK(t, err)
		link, err := config.Check()
		check.OK(t, err)
		check.Equal(t, keys, PlacementOf(link), want)
	}
}

// host plays a machine with cores 0 and 1 to a placer.
type host struct {
	*placer
	now usage
}

func newHost(placement Placement) *host {
	start := usage{at: time.Unix(0, 0), idle: map[int]time.Duration{0: 0, 1: 0}}
	return &host{placer: newPlacer(placement, start), now: start}
}

// pass lets so many seconds go by, with these shares of use and of idleness, and returns the choice.
func (h *host) pass(seconds, own, idle0, idle1 float64) int {
	share := func(s float64) time.Duration { return time.Duration(s * seconds * float64(time.Second)) }
	h.now = usage{
		at:   h.now.at.Add(share(1)),
		own:  h.now.own + share(own),
		idle: map[int]time.Duration{0: h.now.idle[0] + share(idle0), 1: h.now.idle[1] + share(idle1)},
	}
	return h.choose(h.now)
}

func TestARunIsGatheredOnlyWhileItsCoreHasRoom(t *testing.T) {
	h := newHost(GatherIfLight)
	check.Equal(t, "before its first frame", h.pass(0.2, 0.1, 1, 1), anyCore)
	check.Equal(t, "a heavy run", h.pass(0.2, 1.1, 0.6, 0.3), anyCore)
	check.Equal(t, "a busy host", h.pass(0.2, 0.3, 0.2, 0.3), anyCore)
	check.Equal(t, "a light run", h.pass(0.2, 0.3, 0.6, 0.9), 1)
	check.Equal(t, "another core is idler", h.pass(0.2, 0.7, 1, 0.3), 1)

	check.Equal(t, "another program takes its core", h.pass(0.2, 0.3, 0.9, 0), 0)

	for _, wait := range []float64{0.5, 1, 2} {
		check.Equal(t, "its core is full", h.pass(0.2, 0.3, 0, 0), anyCore)
		check.Equal(t, fmt.Sprint("before ", wait, " s"), h.pass(wait-0.1, 0.3, 0.9, 0.6), anyCore)
		check.Equal(t, fmt.Sprint("after ", wait, " s"), h.pass(0.2, 0.3, 0.9, 0.6), 0)
	}
}

func TestARunThatWasExpectedToBeLightIsSpreadIfItIsNot(t *testing.T) {
	check.Equal(t, "on a busy host", newHost(GatherAtOnce).pass(0.05, 0.5, 0, 0.1), anyCore)

	check.Equal(t, "beside one busy program", newHost(GatherAtOnce).pass(0.05, 0.9, 0, 0.11), 1)

	h := newHost(GatherAtOnce)
	check.Equal(t, "as it starts", h.pass(0.05, 1.5, 0.1, 0.4), 1)
	check.Equal(t, "it fills the core", h.pass(0.2, 1, 1, 0), anyCore)
	check.Equal(t, "its second chance", h.pass(1, 1.2, 0.5, 0.3), 0)
	check.Equal(t, "it fills the core again", h.pass(0.2, 1, 0, 1), anyCore)
	check.Equal(t, "later", h.pass(100, 1.2, 0.5, 0.3), anyCore)
	check.Equal(t, "once it is light", h.pass(0.2, 0.5, 0.6, 0.9), 1)
}

func TestWithoutCountsOfTwoCoresNothingIsGathered(t *testing.T) {
	for _, idle := range []map[int]time.Duration{nil, {3: time.Second}} {
		p := newPlacer(GatherAtOnce, usage{})
		check.Equal(t, "core", p.choose(usage{at: time.Now(), idle: idle}), anyCore)
	}
}
