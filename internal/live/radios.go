package live

import (
	"errors"
	"math"
	"time"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/internal/ends"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/radio"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
)

const (
	// maxSlew is the most by which TX runs faster or slower than its rate, to follow a radio.
	maxSlew = 0.03

	// maxLagStep is more than a radio's lag can change between heartbeats, in seconds.
	// A larger change means that its role has been started again.
	maxLagStep = 0.1

	// maxHoldStep is the longest queue that a radio allows, in seconds.
	maxHoldStep = 10
)

// radiosReady tells whether every radio that the roles have begun to open is ready.
func radiosReady(journal *report.Journal) bool {
	for _, state := range journal.Radios().All() {
		if !state.Ready {
			return false
		}
	}
	return true
}

// radioFailure returns why one of the role's radios cannot go on. The stream would
// bring that out too, but TX does not start it until every radio is ready.
func radioFailure(journal *report.Journal) error {
	for _, state := range journal.Radios().Own() {
		if state.Failure != "" {
			return errors.New(state.Failure)
		}
	}
	return nil
}

// follower keeps TX's clock in step with the radios that transmit. It follows the
// slowest, since a faster one only runs dry between frames, while a slower one would
// gather a queue. It also holds back by as much as they ask for.
type follower struct {
	last  map[string]radio.State // as heard
	lags  map[string]float64     // since TX began to follow, in seconds
	shift float64                // by which TX has moved its clock for them
}

func newFollower() *follower {
	return &follower{last: map[string]radio.State{}, lags: map[string]float64{}}
}

// advance takes the radios' states after so much of the stream, and returns how
// much later the rest of it is due.
func (f *follower) advance(states map[string]radio.State, elapsed time.Duration) time.Duration {
	slowest := math.Inf(-1)
	var hold float64
	for path, state := range states {
		if !state.Paces {
			continue
		}
		before, known := f.last[path]
		if known {
			f.lags[path] += believed(state.Lag - before.Lag)
			hold += min(max(state.Hold-before.Hold, 0), maxHoldStep)
		}
		f.last[path] = state
		slowest = max(slowest, f.lags[path])
	}
	if math.IsInf(slowest, -1) {
		return 0
	}

	limit := maxSlew * elapsed.Seconds()
	step := min(max(slowest-f.shift, -limit), limit)
	f.shift += step
	return time.Duration((step + hold) * float64(time.Second))
}

func believed(step float64) float64 {
	if math.Abs(step) > maxLagStep {
		return 0
	}
	return step
}

// learnRadios takes over what the other roles of the run have said of their radios.
func (s *session) learnRadios() {
	for _, p := range s.roster.peers {
		if len(p.Radios) > 0 && p.Run == s.roster.run {
			s.journal.Radios().Learn(p.Radios)
		}
	}
}

// openFeedback opens RX's or TX's part of the feedback chain. It returns nil if that is empty.
func openFeedback(p *plan.Plan, role roles.Role, start ends.Start) (*chain.Chain, error) {
	part := p.FeedbackAt(role)
	if len(part.Stages) == 0 {
		return nil, nil
	}
	return ends.OpenChain(p, part, start)
}
