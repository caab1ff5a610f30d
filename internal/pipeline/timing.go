package pipeline

import (
	"math"
	"time"

	"github.com/iqloop/iqloop/internal/stats"
)

// hopNames are the parts of a frame's way, between one of its times and the next.
var hopNames = [...]string{"tx_to_channel", "channel", "channel_to_rx", "rx"}

// Timing splits a link's latency.
type Timing struct {
	Hops map[string]Percentiles `json:"hops_us,omitempty"`
	// Stages is each stage's mean time for a frame.
	Stages map[string]float64 `json:"stages_us,omitempty"`
	// Clocks tells how far each other role's clock is ahead of RX's.
	Clocks map[Role]ClockOffset `json:"clock_offset_us,omitempty"`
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

// echo repeats when a peer sent its last status, and says when that arrived.
type echo struct {
	Sent    int64 `json:"sent"`
	Arrived int64 `json:"arrived"`
}

// peerClock estimates another host's clock from heartbeats, as NTP does.
type peerClock struct {
	offset, uncertainty time.Duration
	measured            time.Time
}

// observe takes a round trip: our status and its arrival, then the peer's and its.
func (c *peerClock) observe(ours, theirs echo) {
	out, back := time.Duration(ours.Arrived-ours.Sent), time.Duration(theirs.Arrived-theirs.Sent)
	if uncertainty := (out + back) / 2; ours.Sent != 0 && uncertainty >= 0 && uncertainty <= c.doubt() {
		*c = peerClock{(out - back) / 2, uncertainty, time.Now()}
	}
}

// doubt is the uncertainty now: two clocks may drift apart by 50 ppm.
func (c *peerClock) doubt() time.Duration {
	if c.measured.IsZero() {
		return math.MaxInt64
	}
	return c.uncertainty + time.Since(c.measured)/20_000
}

// correction returns the offset if it is certainly not zero. Roles on one host
// share a clock, and an estimate would only blur it.
func (c *peerClock) correction() int64 {
	if c.offset.Abs() <= c.uncertainty {
		return 0
	}
	return int64(c.offset)
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// latencies is RX's record of how long frames took.
type latencies struct {
	total *stats.Histogram
	hops  [len(hopNames)]*stats.Histogram
}

func newLatencies() *latencies {
	l := &latencies{total: stats.NewHistogram()}
	for i := range l.hops {
		l.hops[i] = stats.NewHistogram()
	}
	return l
}

// record takes a frame's four times and the present, each by its own host's clock.
func (l *latencies) record(times []int64, now, txAhead, channelAhead int64) {
	at := [...]int64{times[0] - txAhead, times[1] - channelAhead, times[2] - channelAhead, times[3], now}
	l.total.Record(time.Duration(now - at[0]))
	for i := range l.hops {
		l.hops[i].Record(time.Duration(at[i+1] - at[i]))
	}
}

func (l *latencies) timing(withHistograms bool) Timing {
	t := Timing{Hops: map[string]Percentiles{}}
	if l.total.Percentiles() == nil {
		return t
	}
	if withHistograms {
		t.Histograms = map[string]string{"total": l.total.Encode()}
	}
	for i, name := range hopNames {
		if t.Hops[name] = *l.hops[i].Percentiles(); withHistograms {
			t.Histograms[name] = l.hops[i].Encode()
		}
	}
	return t
}

// stageTimes returns the mean time that each of a role's stages takes for a frame.
func stageTimes(chains []*chain) map[string]float64 {
	times := map[string]float64{}
	for _, c := range chains {
		for _, stage := range c.stages {
			if c.frames > 0 {
				times[stage.env.Path] = math.Round(10*micros(stage.busy)/float64(c.frames)) / 10
			}
		}
	}
	return times
}
