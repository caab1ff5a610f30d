package live

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
)

// echoes has two lockstep programs, each of which hears only itself.
const echoes = `
rate: 1M
frame: 700
max_wait: 0.3
nodes: {cell: {transmits_first: true}, phone: {transmits_first: true}}
paths: [{from: cell, to: cell}, {from: phone, to: phone}]
`

// lockstepStage plays echoes. The phone's node reaches the broker through a cable.
type lockstepStage struct {
	*stage
	cell, phone *program
	cable       *cable
}

func newLockstepStage(t *testing.T, phoneAhead int64, sets ...string) *lockstepStage {
	t.Helper()
	cell, cellSets := newProgram(t, "cell", 4)
	phone, phoneSets := newProgram(t, "phone", phoneAhead)
	s := newStage(t, echoes, slices.Concat(cellSets, phoneSets, sets)...)
	return &lockstepStage{stage: s, cell: cell, phone: phone, cable: newCable(t, s.options.Broker.URL)}
}

// startAllBut starts every role but the phone and these.
func (s *lockstepStage) startAllBut(others ...roles.Role) {
	others = append(others, roles.Node("phone"))
	s.start(slices.DeleteFunc(s.plan.Roles(), func(role roles.Role) bool { return slices.Contains(others, role) })...)
}

func (s *lockstepStage) startPhone() {
	direct := s.options.Broker.URL
	s.options.Broker.URL = s.cable.url
	s.start(roles.Node("phone"))
	s.options.Broker.URL = direct
	s.phone.awaitEcho(s.t)
}

// awaitAbsence waits until the scene has stopped waiting for the phone.
func (s *lockstepStage) awaitAbsence() {
	s.t.Helper()
	s.await("the phone is missed", func(r report.Report) bool { return r.Nodes["phone"].Missing })
}

// checkRecovery checks that both programs go on, with their timing, and that every sample is accounted for.
func (s *lockstepStage) checkRecovery() {
	s.t.Helper()
	s.phone.awaitEcho(s.t)
	s.cell.awaitEcho(s.t)
	r := s.stop()
	s.phone.checkTiming(s.t)
	s.cell.checkTiming(s.t)
	for name, node := range r.Nodes {
		check.Equal(s.t, name+"'s source's account", node.Samples.Sent+node.Silent, r.Samples.Sent)
		check.Equal(s.t, name+"'s sink's account", node.Samples.Received+node.Samples.Lost, r.Samples.Sent)
	}
	check.Equal(s.t, "warnings", strings.Join(r.Warnings, "\n"), "")
}

// forEachLockstepScene runs a test for programs that are more or less ahead, with either clock, and split.
func forEachLockstepScene(t *testing.T, test func(*lockstepStage)) {
	for _, tc := range []struct {
		ahead int64
		sets  []string
	}{
		{1, nil},
		{4, []string{"clock=realtime", "max_queue=0.002"}}, // the program is further ahead than the window
		{1, []string{"nodes.phone.part=2"}},
	} {
		t.Run(fmt.Sprint(tc), func(t *testing.T) {
			t.Parallel()
			test(newLockstepStage(t, tc.ahead, tc.sets...))
		})
	}
}

func TestALockstepProgramOutlivesFramesThatComeLateOrNever(t *testing.T) {
	t.Parallel()
	forEachLockstepScene(t, func(s *lockstepStage) {
		s.startAllBut()
		s.startPhone()
		for _, way := range []*sync.RWMutex{&s.cable.toBroker, &s.cable.fromBroker} {
			for _, lost := range []bool{false, true} {
				way.Lock()
				s.awaitAbsence()
				if way == &s.cable.toBroker { // otherwise the node still says that it is there
					s.cell.awaitEcho(s.t)
				}
				if lost {
					s.cable.cut()
				}
				way.Unlock()
				s.phone.awaitEcho(s.t)
			}
		}
		s.checkRecovery()
	})
}

func TestALockstepProgramWhoseNodeStartsLateKeepsItsTiming(t *testing.T) {
	t.Parallel()
	forEachLockstepScene(t, func(s *lockstepStage) {
		s.startAllBut()
		s.cell.awaitEcho(s.t)
		s.startPhone()
		s.checkRecovery()
	})
}

func TestLockstepProgramsOutliveARestartOfTheChannel(t *testing.T) {
	t.Parallel()
	forEachLockstepScene(t, func(s *lockstepStage) {
		last := roles.Part(s.plan.Scene.Parts)
		s.startAllBut(last)
		leave := s.start(last)
		s.startPhone()
		leave()
		s.start(last)
		s.checkRecovery()
	})
}

func TestAStageThatHoldsSamplesBackDoesNotStallALockstepProgram(t *testing.T) {
	t.Parallel()
	for _, chain := range []string{"nodes.phone.tx", "paths.phone-phone.channel", "nodes.phone.rx"} {
		t.Run(chain, func(t *testing.T) {
			t.Parallel()
			s := newLockstepStage(t, 1, "frame=1024", chain+"=[{type: sfo, ppm: -2000}]")
			s.startAllBut()
			s.startPhone()
			for range 10 {
				s.phone.awaitEcho(t)
			}
			r := s.stop()
			check.Mentions(t, strings.Join(r.Warnings, "\n"), "nodes.phone: a stage such as sfo")
			check.Equal(t, "it stalls ever more rarely", r.Nodes["phone"].Absences < 15, true)
			s.cell.checkTiming(t)
			s.phone.locked(func() { // at the stop, a few subframes may still be on their way
				onAir := float64(r.Nodes["phone"].Samples.Sent)
				check.Near(t, "samples on the air", onAir, float64(s.phone.sent), 9*subframe)
			})
		})
	}
}
