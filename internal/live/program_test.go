package live

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// subframe is how many samples a program sends at a time.
const subframe = 1000

// program stands for a lockstep program, as the source and the sink of type program.
// Its nth sample has the value n, so over a path to itself it can check its timing.
type program struct {
	mu       sync.Mutex
	ahead    int64 // subframes that it sends beyond what it has received
	sent     int64
	received int64
	heard    int64 // samples that were not silence
	mistimed int64 // those of them that came at another count than they were sent

	next     int64 // the index that Write expects
	fillsGap bool
}

// programs holds each test's programs, by the id of their source and sink.
var programs sync.Map

func init() {
	params := []param.Param{{Name: "id", Kind: param.Text, Required: true, Help: "Its key in programs"}}
	find := func(v param.Values) *program {
		found, _ := programs.Load(v.Text("id"))
		return found.(*program)
	}
	source := func(v param.Values, _ stages.Env) (stages.Source, error) {
		open := func(stages.Session) (stages.Reader, error) { return programSource{find(v)}, nil }
		return stages.Source{Live: true, Open: open}, nil
	}
	sink := func(v param.Values, _ stages.Env) (stages.Sink, error) {
		return stages.Sink{Open: func(stages.Session) (stages.Writer, error) { return programSink{find(v)}, nil }}, nil
	}
	err := errors.Join(
		stages.RegisterSource(stages.Def[stages.Source]{Name: "program", Params: params, New: source}),
		stages.RegisterSink(stages.Def[stages.Sink]{Name: "program", Params: params, New: sink}),
	)
	if err != nil {
		panic(err)
	}
}

// newProgram returns a program, and the assignments that make it a node's source and sink.
func newProgram(t *testing.T, node string, ahead int64) (*program, []string) {
	p := &program{ahead: ahead}
	name := t.Name() + "/" + node
	programs.Store(name, p)
	part := "={type: program, id: '" + name + "'}"
	return p, []string{"nodes." + node + ".source" + part, "nodes." + node + ".sink" + part}
}

// locked calls a function that reads or changes the program.
func (p *program) locked(use func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	use()
}

// awaitEcho waits until the program has heard some further subframes.
func (p *program) awaitEcho(t *testing.T) {
	t.Helper()
	var before, now int64
	p.locked(func() { before = p.heard })
	for ctx := patience(t); now < before+20*subframe; time.Sleep(5 * time.Millisecond) {
		if ctx.Err() != nil {
			p.locked(func() { t.Fatalf("the program has stalled, with %d sent and %d received", p.sent, p.received) })
		}
		p.locked(func() { now = p.heard })
	}
}

func (p *program) checkTiming(t *testing.T) {
	t.Helper()
	p.locked(func() { check.Equal(t, "mistimed samples", p.mistimed, 0) })
}

// countWrap keeps a count within what a float32 holds exactly.
const countWrap = 1 << 20

func valueOf(count int64) complex64 { return complex(float32(1+count%countWrap), 0) }

type programSource struct{ *program }

func (p programSource) Length() (int64, bool) { return 0, false }

func (p programSource) Close() error { return nil }

func (p programSource) Read(x []complex64, _ int64) (int, error) {
	time.Sleep(time.Millisecond)
	p.mu.Lock()
	defer p.mu.Unlock()
	allowed := (p.received/subframe + p.ahead) * subframe
	x = x[:min(int64(len(x)), allowed-p.sent)]
	for i := range x {
		x[i] = valueOf(p.sent)
		p.sent++
	}
	return len(x), stages.ErrNotYet
}

// programSink treats gaps as the sinks for other programs do.
type programSink struct{ *program }

func (p programSink) Attended() bool { return true }

func (p programSink) CloseGap() { p.locked(func() { p.fillsGap = false }) }

func (p programSink) Close(bool) error { return nil }

func (p programSink) Write(x []complex64, at int64) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fillsGap {
		p.received += max(0, at-p.next)
	}
	p.next = at + int64(len(x))
	p.fillsGap = p.fillsGap || len(x) > 0

	for _, sample := range x {
		if sample != 0 {
			p.heard++
		}
		if sample != 0 && sample != valueOf(p.received) {
			p.mistimed++
		}
		p.received++
	}
	return 0, nil
}
