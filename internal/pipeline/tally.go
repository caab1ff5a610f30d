package pipeline

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
)

// power measures samples.
type power struct {
	Samples int64   `json:"samples"`
	Energy  float64 `json:"energy"`
	Peak    float32 `json:"peak"` // of I or Q; closed loops only
}

func (p *power) add(q power) {
	*p = power{p.Samples + q.Samples, p.Energy + q.Energy, max(p.Peak, q.Peak)}
}

// measure adds x, unless it holds values that are not finite.
func (p *power) measure(x []complex64, peak bool) bool {
	q := power{Samples: int64(len(x)), Energy: dsp.Energy(x)}
	if math.IsNaN(q.Energy) || math.IsInf(q.Energy, 0) {
		return false
	}
	if peak {
		low, high := dsp.Extremes(dsp.Components(x))
		q.Peak = max(-low, high)
	}
	p.add(q)
	return true
}

// sent is what the transmitter counts.
type sent struct {
	Samples int64 `json:"samples"`
	// Rounds differ in power, so Power covers whole cycles only. All serves a
	// run too short to have one.
	Power   power `json:"power"`
	All     power `json:"all"`
	Clipped int64 `json:"clipped"`
	Awaited int64 `json:"awaited"` // slots that needed feedback
	Late    int64 `json:"late"`    // those that went without
}

func (s *sent) add(t sent) {
	s.Samples += t.Samples
	s.Power.add(t.Power)
	s.All.add(t.All)
	s.Awaited += t.Awaited
	s.Late += t.Late
	s.Clipped += t.Clipped
}

// received is what the receiver counts.
type received struct {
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
	Signal   power         `json:"signal"`
	Noise    power         `json:"noise"`
}

func (r *received) add(t received) {
	r.Samples += t.Samples
	r.Lost += t.Lost
	r.Clipped += t.Clipped
	r.Blocks += t.Blocks
	r.BlocksLost += t.BlocksLost
	r.BlockErrors += t.BlockErrors
	r.BitErrors += t.BitErrors
	r.LateBlocks += t.LateBlocks
	r.LateErrors += t.LateErrors
	r.Signal.add(t.Signal)
	r.Noise.add(t.Noise)
}
