package pipeline

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mathext"

	"github.com/iqloop/iqloop/internal/stats"
)

// reportVersion is the version of the report format.
const reportVersion = 1

// Report is the result of a run. A part that does not apply is nil, and is
// left out of the JSON. docs/report.md explains each key.
type Report struct {
	Version     int     `json:"report_version"`
	Seed        uint64  `json:"seed"`
	Samples     Samples `json:"samples"`
	Seconds     float64 `json:"seconds"`
	MSPS        float64 `json:"msps"`
	Progress    float64 `json:"-"` // from 0 to 1, or 0 if the end is not known
	Interrupted bool    `json:"interrupted,omitempty"`

	TXPower *float64 `json:"tx_power,omitempty"`
	SNRdB   *float64 `json:"snr_db,omitempty"`
	// Delay is how many samples of a real signal its code must wait for.
	Delay    int            `json:"algorithmic_delay,omitempty"`
	Clipped  int64          `json:"clipped,omitempty"`
	Modem    *Lock          `json:"modem,omitempty"`
	Estimate *NoiseEstimate `json:"noise_estimate,omitempty"`
	// Events counts what radios and sockets reported, by the path of each.
	Events map[string]int64 `json:"events,omitempty"`

	*BlockCounts
	*ErrorRates
	*LoopCounts
	*Live

	Sweep map[string]float64 `json:"sweep,omitempty"`
}

// NoiseEstimate is what a receiver that estimates impulsive noise last made of it.
type NoiseEstimate struct {
	SNRdB        float64 `json:"snr_db"`
	ImpulseSNRdB float64 `json:"impulse_snr_db"`
	Probability  float64 `json:"probability"`
}

// Samples accounts for the stream: at the end, Sent is Received plus Lost.
type Samples struct {
	Sent     int64 `json:"sent"`
	Received int64 `json:"received"`
	Lost     int64 `json:"lost"`
}

// BlockCounts is there when the link has a code.
type BlockCounts struct {
	Bits       int64 `json:"bits"`
	Blocks     int64 `json:"blocks"`
	BlocksLost int64 `json:"blocks_lost"`
}

// ErrorRates is there when RX knows the messages.
type ErrorRates struct {
	BlockErrors int64      `json:"block_errors"`
	BitErrors   int64      `json:"bit_errors"`
	BLER        float64    `json:"bler"`
	BLERCI      [2]float64 `json:"bler_ci"` // 95%, Clopper-Pearson
	BER         float64    `json:"ber"`

	TheoryBLER *float64 `json:"bler_theory,omitempty"`
	TheoryBER  float64  `json:"ber_theory,omitempty"`
	TheoryKind string   `json:"theory,omitempty"`
}

// LoopCounts is there when the loop is closed.
type LoopCounts struct {
	LateFeedback    int64   `json:"late_feedback"` // frames
	LateShare       float64 `json:"late_feedback_share"`
	LateBlocks      int64   `json:"late_blocks"`
	LateBlockErrors int64   `json:"late_block_errors"`
	PAPRdB          float64 `json:"papr_db"`
}

// Live is there when the link ran over NATS.
type Live struct {
	Link     string       `json:"link"`
	Left     bool         `json:"left,omitempty"` // this role went before the run was over
	Latency  *Percentiles `json:"latency_us,omitempty"`
	Loop     *Percentiles `json:"loop_us,omitempty"`
	Lateness *Percentiles `json:"lateness_us,omitempty"`
	PIDs     map[Role]int `json:"pids"`
	// Changes are those that control made, as a scenario would give them.
	Changes []Change `json:"changes,omitempty"`
	Timing
	Ignored map[string]int `json:"ignored"`
}

// Percentiles has the fields P50, P99, P999 and Max, in microseconds.
type Percentiles = stats.Percentiles

func ratio(a, b int64) float64 { return float64(a) / float64(max(b, 1)) }

func (l *Link) report(s sent, r received, elapsed time.Duration) Report {
	report := Report{
		Version: reportVersion, Seed: l.seed, Clipped: s.Clipped + r.Clipped,
		Events:  l.counted(),
		Samples: Samples{s.Samples, r.Samples, r.Lost},
		Seconds: elapsed.Seconds(), MSPS: 1e3 * ratio(r.Samples, int64(elapsed)),
	}
	if e := l.extent(0); e.payload != forever {
		report.Progress = ratio(r.Samples+r.Lost, e.payload+l.delay)
	}
	if l.stop.Has("errors") {
		report.Progress = min(1, max(report.Progress, float64(r.BlockErrors)/l.stop.Float("errors")))
	}
	if s.Power.Samples == 0 {
		s.Power = s.All
	}
	mean := s.Power.Energy / float64(s.Power.Samples)
	if s.Power.Samples > 0 {
		report.TXPower = &mean
	}
	if r.Noise.Energy > 0 && r.Signal.Energy > 0 {
		report.SNRdB = new(10 * math.Log10(r.Signal.Energy/r.Noise.Energy))
	}
	if r.Estimate != (NoiseEstimate{}) {
		report.Estimate = &r.Estimate
	}
	if r.Lock != (Lock{}) {
		report.Modem = &r.Lock
	}
	if l.signal != nil {
		report.Delay = l.signal.built.Signal.Delay
	}
	if l.code == nil {
		return report
	}
	report.BlockCounts = &BlockCounts{Bits: r.Blocks * int64(l.blockBits), Blocks: r.Blocks, BlocksLost: r.BlocksLost}
	if !r.Unscored {
		report.ErrorRates = l.errorRates(r)
	}
	if l.design.Loop != nil {
		report.LoopCounts = &LoopCounts{
			LateFeedback: s.Late, LateShare: ratio(s.Late, s.Awaited), LateBlocks: r.LateBlocks, LateBlockErrors: r.LateErrors,
		}
		if mean > 0 {
			report.PAPRdB = 10 * math.Log10(2*float64(s.Power.Peak)*float64(s.Power.Peak)/mean)
		}
	}
	return report
}

func (l *Link) errorRates(r received) *ErrorRates {
	e := &ErrorRates{
		BlockErrors: r.BlockErrors, BitErrors: r.BitErrors,
		BLER: ratio(r.BlockErrors, r.Blocks), BER: ratio(r.BitErrors, r.Blocks*int64(l.blockBits)),
		BLERCI: [2]float64{lowerBound(r.BlockErrors, r.Blocks), 1 - lowerBound(r.Blocks-r.BlockErrors, r.Blocks)},
	}
	if t := l.design.Theory; t != nil {
		e.TheoryBLER, e.TheoryBER, e.TheoryKind = new(t.BLER), t.BER, t.Kind
	}
	return e
}

// lowerBound is the lower end of the 95% Clopper-Pearson interval.
func lowerBound(events, trials int64) float64 {
	k, n := float64(events), float64(trials)
	switch rest := n - k; {
	case events <= 0 || rest < 0:
		return 0
	case min(k, rest) > 1e4: // Wilson's interval agrees to three digits of the width
		const z = 1.959964
		return (k - 0.5 + z*z/2 - z*math.Sqrt(k*rest/n+z*z/4)) / (n + z*z)
	case n > 1e8 && k < rest: // the Poisson limit, where the beta function loses precision
		return mathext.GammaIncRegInv(k, 0.025) / n
	case n > 1e8:
		return 1 - mathext.GammaIncRegInv(rest+1, 0.975)/n
	default:
		return mathext.InvRegIncBeta(k, rest+1, 0.025)
	}
}
