package report

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// Counts is what both ends counted over some stretch of a run. Heartbeats and
// sweep checkpoints hold these types as JSON, so their keys are fixed.
type Counts struct {
	Sent     Sent     `json:"sent"`
	Received Received `json:"received"`
	// Weighted is zero without importance sampling. With it, the errors and the powers
	// above are those of the inflated noise.
	Weighted Weighted `json:"weighted,omitzero"`
}

// Add merges the counts of another stretch.
func (c *Counts) Add(other Counts) {
	c.Sent.Add(other.Sent)
	c.Received.Add(other.Received)
	c.Weighted.Add(other.Weighted)
}

// Power sums up samples, so that their mean power is Energy over Samples.
type Power struct {
	Samples int64   `json:"samples"`
	Energy  float64 `json:"energy"`
	Peak    float32 `json:"peak"` // of I or Q; closed loops only
}

// Add merges the measurement of other samples.
func (p *Power) Add(other Power) {
	p.Samples += other.Samples
	p.Energy += other.Energy
	p.Peak = max(p.Peak, other.Peak)
}

// Measure adds the energy of x. If x holds a value that is not finite, it adds
// nothing and returns false.
func (p *Power) Measure(x []complex64) (finite bool) {
	energy := dsp.Energy(x)
	if math.IsNaN(energy) || math.IsInf(energy, 0) {
		return false
	}
	p.Add(Power{Samples: int64(len(x)), Energy: energy})
	return true
}

// MeasurePeak raises Peak to the largest I or Q in x.
func (p *Power) MeasurePeak(x []complex64) {
	low, high := dsp.Extremes(dsp.Components(x))
	p.Peak = max(p.Peak, -low, high)
}

// Sent is what the transmitter counts.
type Sent struct {
	Samples int64 `json:"samples"`
	// The rounds of a feedback code differ in power, so Power covers whole cycles
	// only. All covers every sample, and serves a run too short to have a cycle.
	Power   Power `json:"power"`
	All     Power `json:"all"`
	Clipped int64 `json:"clipped"`
	Awaited int64 `json:"awaited"` // slots that needed feedback
	Late    int64 `json:"late"`    // those of them that went without
}

// Add merges the counts of another stretch.
func (s *Sent) Add(other Sent) {
	s.Samples += other.Samples
	s.Power.Add(other.Power)
	s.All.Add(other.All)
	s.Clipped += other.Clipped
	s.Awaited += other.Awaited
	s.Late += other.Late
}

// Received is what the receiver counts.
type Received struct {
	Samples int64 `json:"samples"`
	Lost    int64 `json:"lost"`
	Clipped int64 `json:"clipped"`

	Blocks      int64 `json:"blocks"`
	BlocksLost  int64 `json:"blocks_lost"`
	BlockErrors int64 `json:"block_errors"`
	BitErrors   int64 `json:"bit_errors"`
	LateBlocks  int64 `json:"late_blocks"`
	LateErrors  int64 `json:"late_errors"`
	Unscored    bool  `json:"unscored"` // RX has no copy of the message file

	Lock     Lock          `json:"lock,omitzero"`
	Estimate NoiseEstimate `json:"estimate,omitzero"`
	Signal   Power         `json:"signal"`
	Noise    Power         `json:"noise"`

	// These are of what RX sent back, as Power and All are in Sent.
	Feedback    Power `json:"feedback,omitzero"`
	AllFeedback Power `json:"all_feedback,omitzero"`
}

// Position returns how many of TX's samples are accounted for.
func (r *Received) Position() int64 { return r.Samples + r.Lost }

// Add merges the counts of another stretch. Lock and Estimate are readings and
// not sums, so they stay as they are.
func (r *Received) Add(other Received) {
	r.Samples += other.Samples
	r.Lost += other.Lost
	r.Clipped += other.Clipped
	r.Blocks += other.Blocks
	r.BlocksLost += other.BlocksLost
	r.BlockErrors += other.BlockErrors
	r.BitErrors += other.BitErrors
	r.LateBlocks += other.LateBlocks
	r.LateErrors += other.LateErrors
	r.Signal.Add(other.Signal)
	r.Noise.Add(other.Noise)
	r.Feedback.Add(other.Feedback)
	r.AllFeedback.Add(other.AllFeedback)
}
