package supervise

import (
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/iqloop/iqloop/internal/plan"
)

// Placement says whether a run's processes may be gathered on one core.
//
// A frame passes from process to process, and each sleeps until it comes. Left to
// itself, the system wakes each on a core that is idle. Waking a core takes far
// longer than the work on a small frame, and under a hypervisor now and then takes
// milliseconds. On one core, a frame goes all the way without waking another. So a
// light run is gathered there, for as long as that core has time to spare.
type Placement int

// The placements.
const (
	Spread        Placement = iota // the system places the processes
	GatherIfLight                  // once the run is seen to need little
	GatherAtOnce                   // from the first frame, since the run is expected to need little
)

// PlacementOf returns what suits a link or a scene whose broker is in this process.
// Only one that carries plain samples in real time is gathered. A decoder works in
// bursts, which would make the other roles late.
func PlacementOf(p *plan.Plan) Placement {
	const lightRate, lightFrameRate = 4e6, 5e3 // a second
	switch {
	case !p.Realtime || p.Heavy() || p.Code != nil || p.Signal != nil:
		return Spread
	case p.Scene == nil && p.Rate <= lightRate && p.Rate/float64(p.Layout.SlotSize) <= lightFrameRate:
		return GatherAtOnce
	default:
		return GatherIfLight
	}
}

// These are shares of one core's time.
const (
	lightUse  = 0.7  // a run that uses less while it is spread may be gathered
	roomyCore = 0.7  // on a core where others leave it more than this
	fullCore  = 0.08 // a core that is idle for less has no time to spare
	heavyUse  = 0.85 // a gathered run that uses more has filled its core by itself
	// Cores within this of the idlest are chosen among at random, so that runs which start together part ways.
	nearlyAsIdle = 0.1
)

// chances is how often a run that is expected to be light may fill its core. A stall of the host can look the same.
const chances = 2

const (
	// lookInterval is long enough for the system's counts, which go in steps of 10 ms, and
	// short enough for the usual max_queue to hold what a full core has left undone.
	lookInterval = 200 * time.Millisecond
	// A run that has been spread waits before it is gathered again, and twice as long each time.
	firstWait, longestWait = 500 * time.Millisecond, time.Minute
)

// usage is what the system has counted up to a moment.
type usage struct {
	at   time.Time
	own  time.Duration         // the CPU time of the run's processes
	idle map[int]time.Duration // of each core that they may use
}

// load is the shares of a core's time between two usages.
type load struct {
	own  float64
	idle map[int]float64
}

func (u usage) since(earlier usage) load {
	elapsed := u.at.Sub(earlier.at).Seconds()
	l := load{own: (u.own - earlier.own).Seconds() / elapsed, idle: map[int]float64{}}
	for core, idle := range u.idle {
		l.idle[core] = (idle - earlier.idle[core]).Seconds() / elapsed
	}
	return l
}

// idlest returns one of the cores that had the most time to spare.
func (l load) idlest() int {
	most := slices.Max(slices.Collect(maps.Values(l.idle)))
	var best []int
	for core, idle := range l.idle {
		if idle >= most-nearlyAsIdle {
			best = append(best, core)
		}
	}
	return best[rand.IntN(len(best))]
}

// anyCore stands for all the cores that the run may use.
const anyCore = -1

// placer decides where the processes run.
type placer struct {
	core int
	last usage

	warm bool // the start of the processes is over, or does not matter
	// A run of small frames may cost twice as much while it is spread, so then its use says little.
	// As long as it has chances left, it is taken to be light.
	chances int

	wait      time.Duration
	notBefore time.Time // the run goes to no other single core
}

func newPlacer(placement Placement, start usage) *placer {
	p := &placer{core: anyCore, last: start, wait: firstWait}
	if placement == GatherAtOnce {
		p.warm = true
		p.chances = chances
	}
	return p
}

// choose returns the core that the run belongs on, given the latest usage.
func (p *placer) choose(now usage) int {
	if len(now.idle) < 2 {
		return p.core
	}
	load := now.since(p.last)
	p.last = now

	switch {
	case !p.warm:
		p.warm = true
	case p.core == anyCore:
		p.considerGathering(load)
	case load.idle[p.core] < fullCore:
		p.leaveCore(load)
	}
	return p.core
}

// considerGathering counts the run's own time as room, wherever that was spent. If
// the run takes a core from another program, the system moves that to the one it has left.
func (p *placer) considerGathering(l load) {
	core := l.idlest()
	light := l.own < lightUse || p.chances > 0
	if light && l.idle[core]+l.own > roomyCore && p.last.at.After(p.notBefore) {
		p.core = core
	}
}

// leaveCore takes a run off a core that is full: to another if the work is someone else's, or else to all.
func (p *placer) leaveCore(l load) {
	if l.own > heavyUse {
		p.chances--
	} else if core := l.idlest(); l.idle[core] > roomyCore && p.last.at.After(p.notBefore) {
		p.core = core
		p.notBefore = p.last.at.Add(firstWait) // if that core is too small as well, the run is spread
		return
	}
	p.core = anyCore
	p.notBefore = p.last.at.Add(p.wait)
	p.wait = min(2*p.wait, longestWait)
}

// place moves the processes if the placer wants them elsewhere.
func (s *supervisor) place() {
	if s.placer == nil {
		return
	}
	s.nextLook = time.After(lookInterval)
	processes := s.processes()
	before := s.placer.core
	if core := s.placer.choose(s.cores.usage(processes)); core != before {
		s.cores.confine(processes, core)
	}
}

// release lets the processes use every core again.
func (s *supervisor) release() {
	if s.placer != nil && s.placer.core != anyCore {
		s.cores.confine(s.processes(), anyCore)
		s.placer.core = anyCore
	}
}

// processes returns the ids of this process, which has the broker, and of its children.
func (s *supervisor) processes() []int {
	ids := []int{os.Getpid()}
	for _, c := range s.children {
		ids = append(ids, c.process.Pid)
	}
	return ids
}
