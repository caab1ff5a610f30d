// Package report holds what a run counts, how those counts merge, and the report
// that is made from them. It knows nothing of how a link runs.
//
// The interval of an error rate is that of Clopper and Pearson (1934). With importance
// sampling it is that of Fay and Feuer (1997).
package report

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/internal/stats"
	"github.com/iqloop/iqloop/stages"
)

// version is the version of the report format.
const version = 1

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
	// PowerExcess is the share by which a code's TXPower passes the power that its
	// SNR refers to. It is zero unless that is over 2%.
	PowerExcess float64  `json:"tx_power_excess,omitempty"`
	SNRdB       *float64 `json:"snr_db,omitempty"`
	// Delay is how many samples of a real signal its code must wait for.
	Delay    int            `json:"algorithmic_delay,omitempty"`
	Clipped  int64          `json:"clipped,omitempty"`
	Modem    *Lock          `json:"modem,omitempty"`
	Estimate *NoiseEstimate `json:"noise_estimate,omitempty"`
	// Importance, unless nil, means that the rates are weighted. There are then no
	// counts of errors: BlockErrors and BitErrors are zero, and are left out of the JSON.
	Importance *Importance `json:"importance,omitempty"`
	// Events counts what radios and sockets reported, by the path of each.
	Events map[string]int64 `json:"events,omitempty"`
	// Warnings names what is suspect in the config, the run or its result.
	Warnings []string `json:"warnings,omitempty"`
	// Readings holds the latest values that stages and radios show, by their paths.
	Readings map[string]stages.Reading `json:"readings,omitempty"`

	*BlockCounts
	*ErrorRates
	*LoopCounts
	*Scene
	*Live

	Sweep map[string]float64 `json:"sweep,omitempty"`

	// These repeat the fields of BlockCounts and ErrorRates that have the same
	// names, so that they can be read from any report. Where the part is nil, the
	// counts are zero and the rates are NaN.
	Bits, Blocks, BlocksLost int64   `json:"-"`
	BitErrors, BlockErrors   int64   `json:"-"`
	BER, BLER                float64 `json:"-"`
}

// MarshalJSON leaves out the counts of errors where the rates are weighted.
func (r Report) MarshalJSON() ([]byte, error) {
	type fields Report // without this method
	if r.Importance == nil {
		return json.Marshal(fields(r))
	}
	return json.Marshal(struct {
		fields
		// These hide the deeper fields with the same keys.
		BlockErrors int64 `json:"block_errors,omitzero"`
		BitErrors   int64 `json:"bit_errors,omitzero"`
	}{fields: fields(r)})
}

// UnmarshalJSON reads a stored report.
func (r *Report) UnmarshalJSON(data []byte) error {
	type fields Report // without this method
	if err := json.Unmarshal(data, (*fields)(r)); err != nil {
		return err
	}
	r.repeatFigures()
	return nil
}

// repeatFigures fills the fields that repeat those of the parts.
func (r *Report) repeatFigures() {
	if counts := r.BlockCounts; counts != nil {
		r.Bits = counts.Bits
		r.Blocks = counts.Blocks
		r.BlocksLost = counts.BlocksLost
	}
	r.BER, r.BLER = math.NaN(), math.NaN()
	if rates := r.ErrorRates; rates != nil {
		r.BitErrors, r.BlockErrors = rates.BitErrors, rates.BlockErrors
		r.BER, r.BLER = rates.BER, rates.BLER
	}
}

// Samples accounts for the stream: at the end, Sent is Received plus Lost.
type Samples struct {
	Sent     int64 `json:"sent"`
	Received int64 `json:"received"`
	Lost     int64 `json:"lost"`
}

// Lock is what the modem at RX measured on its latest packet.
type Lock struct {
	SNRdB    float64 `json:"snr_db"`
	OffsetHz float64 `json:"offset_hz"`
	ClockPPM float64 `json:"clock_ppm"`
	Overhead float64 `json:"overhead"`
}

// NoiseEstimate is what a receiver that estimates impulsive noise last made of it.
type NoiseEstimate struct {
	SNRdB        float64 `json:"snr_db"`
	ImpulseSNRdB float64 `json:"impulse_snr_db"`
	Probability  float64 `json:"probability"`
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

	// These are measured on what RX sent back, and are nil until it has.
	FeedbackPower  *float64 `json:"feedback_power,omitempty"`
	FeedbackPAPRdB *float64 `json:"feedback_papr_db,omitempty"`
	// FeedbackExcess is the share by which active feedback passes unit power. It is zero unless that is over 2%.
	FeedbackExcess float64 `json:"feedback_power_excess,omitempty"`
}

// Live is there when the link ran over NATS.
type Live struct {
	Link     string             `json:"link"`
	Left     bool               `json:"left,omitempty"` // this role went before the run was over
	Stopping bool               `json:"-"`              // the user had asked this role to end the run
	Latency  *Percentiles       `json:"latency_us,omitempty"`
	Loop     *Percentiles       `json:"loop_us,omitempty"`
	Lateness *Percentiles       `json:"lateness_us,omitempty"`
	PIDs     map[roles.Role]int `json:"pids"`
	// Changes are those that control made, as a scenario would give them.
	Changes []Change `json:"changes,omitempty"`
	Timing
	Ignored map[string]int `json:"ignored"`
}

// Percentiles has the fields P50, P99, P999 and Max, in microseconds.
type Percentiles = stats.Percentiles

// Timing splits a link's latency.
type Timing struct {
	Hops map[string]Percentiles `json:"hops_us,omitempty"`
	// Stages is each stage's mean time for a frame.
	Stages map[string]float64 `json:"stages_us,omitempty"`
	// Clocks tells how far each other role's clock is ahead of RX's.
	Clocks map[roles.Role]ClockOffset `json:"clock_offset_us,omitempty"`
	// Histograms holds the hops and their total in HdrHistogram's compressed
	// form, in units of 100 ns.
	Histograms map[string]string `json:"histograms,omitempty"`
}

// ClockOffset is certain to within Uncertainty either way, which is half the
// quickest recent round trip.
type ClockOffset struct {
	Offset      float64 `json:"offset"`
	Uncertainty float64 `json:"uncertainty"`
}

// Change steps or ramps a stage's parameter. Its samples are counted at the
// input of the stage's chain.
type Change struct {
	Sample int64   `json:"sample"`
	Path   string  `json:"path"` // such as channel.awgn.snr_db
	Value  float64 `json:"value"`
	Ramp   int64   `json:"ramp_samples,omitempty"`
	// Text, unless empty, is the new value of a parameter that is one of several names.
	// Value is then zero, and stays a number for readers that know no names.
	Text string `json:"text,omitempty"`
}

// Target returns the new value as a user would write it.
func (c Change) Target() string {
	if c.Text != "" {
		return c.Text
	}
	return strconv.FormatFloat(c.Value, 'g', -1, 64)
}
