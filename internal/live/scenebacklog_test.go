package live

import (
	"sync"
	"testing"
	"time"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

const radioRate = 1e5

// clockedRadio is the source of type clocked. It has as many samples as the wall clock says.
type clockedRadio struct {
	mu       sync.Mutex
	began    time.Time
	given    int64
	overflow int64 // samples that it says it has lost, once it is no longer mute
	mute     bool
}

// clockedRadios holds each test's radios, by the id of their source.
var clockedRadios sync.Map

func init() {
	err := stages.RegisterSource(stages.Def[stages.Source]{
		Name:   "clocked",
		Params: []param.Param{{Name: "id", Kind: param.Text, Required: true, Help: "Its key in clockedRadios"}},
		New: func(v param.Values, _ stages.Env) (stages.Source, error) {
			found, _ := clockedRadios.Load(v.Text("id"))
			open := func(stages.Session) (stages.Reader, error) { return found.(*clockedRadio), nil }
			return stages.Source{Live: true, Clocked: true, Open: open}, nil
		},
	})
	if err != nil {
		panic(err)
	}
}

// newClockedRadio returns a radio that has been running for a while, and the assignment that makes it a node's source.
func newClockedRadio(t *testing.T, node string, running time.Duration) (*clockedRadio, string) {
	r := &clockedRadio{began: time.Now().Add(-running)}
	id := t.Name() + "/" + node
	clockedRadios.Store(id, r)
	return r, "nodes." + node + ".source={type: clocked, id: '" + id + "'}"
}

func (r *clockedRadio) Length() (int64, bool) { return 0, false }

func (r *clockedRadio) Close() error { return nil }

func (r *clockedRadio) Read(x []complex64, _ int64) (int, error) {
	if r.waiting() < int64(len(x)) {
		time.Sleep(time.Millisecond)
	}
	n := min(r.waiting(), int64(len(x)))

	r.mu.Lock()
	defer r.mu.Unlock()
	if lost := r.overflow; lost > 0 && !r.mute {
		r.overflow = 0
		return 0, stages.Lost(lost)
	}
	r.given += n
	return int(n), stages.ErrNotYet
}

// waiting returns how many samples it has ready.
func (r *clockedRadio) waiting() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mute {
		return 0
	}
	return int64(time.Since(r.began).Seconds()*radioRate) - r.given
}

func (r *clockedRadio) setOutage(mute bool, lost int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.mute = mute
	r.overflow = lost
}

const twoRadios = `
rate: 100k
clock: realtime
max_wait: 60
nodes: {a: {source: tone}, c: {source: tone}, b: {sink: discard}}
paths: [{from: a, to: b}, {from: c, to: b}]
`

// A scene that only kept to its rate would take hours to work this off.
const longBacklog = 10 * time.Second

func (s *stage) awaitPresent(r *clockedRadio) {
	s.t.Helper()
	s.await("the radio is back at the present", func(report.Report) bool { return r.waiting() < radioRate/10 })
}

func TestASceneCatchesUpWithItsOnlyRadio(t *testing.T) {
	t.Parallel()
	radio, set := newClockedRadio(t, "a", longBacklog)
	s := newStage(t, twoRadios, set)
	s.start(s.plan.Roles()...)
	s.awaitPresent(radio)
	r := s.stop()
	check.Equal(t, "its backlog went on the air", r.Nodes["a"].Samples.Sent > radioRate, true)
}

func TestARadioThatAnotherHoldsBackDropsAndCountsItsBacklog(t *testing.T) {
	t.Parallel()
	radio, set := newClockedRadio(t, "a", longBacklog)
	_, other := newClockedRadio(t, "c", 0)
	s := newStage(t, twoRadios, set, other)
	s.start(s.plan.Roles()...)
	s.awaitPresent(radio)
	const unsent = "nodes.a.source.unsent"
	s.await("the backlog is counted", func(r report.Report) bool {
		return float64(r.Events[unsent]) > 0.9*longBacklog.Seconds()*radioRate
	})
	r := s.stop()
	check.Equal(t, "nothing is counted twice", r.Events[unsent]+r.Nodes["a"].Samples.Sent <= radio.given, true)
}

func TestARadioThatReturnsDoesNotLoseItsAbsenceTwice(t *testing.T) {
	t.Parallel()
	const outage = 1e8 // samples
	radio, set := newClockedRadio(t, "a", 0)
	s := newStage(t, twoRadios, set, "max_wait=0.3")
	s.start(s.plan.Roles()...)
	s.await("b receives", bReceives(0))

	radio.setOutage(true, outage)
	s.await("the radio is missed", func(r report.Report) bool { return r.Nodes["a"].Missing })
	radio.setOutage(false, outage)
	s.await("the loss is counted", func(r report.Report) bool {
		return r.Events["nodes.a.source.unsent"] >= outage && !r.Nodes["a"].Missing
	})
	check.Equal(t, "the scene is shorter than the outage", s.stop().Samples.Sent < outage, true)
}
