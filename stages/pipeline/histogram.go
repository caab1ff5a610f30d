package pipeline

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// histogram gathers times from 100 ns to an hour, to three digits, in fixed memory.
type histogram struct {
	counts *hdrhistogram.Histogram
	max    time.Duration
}

const (
	histogramUnit = 100 * time.Nanosecond
	histogramTop  = time.Hour
)

func newHistogram() histogram {
	h := histogram{counts: hdrhistogram.New(1, int64(histogramTop/histogramUnit), 3)}
	h.counts.Reset() // touch its pages now, not while frames are waiting
	return h
}

func (h *histogram) record(d time.Duration) {
	d = min(max(d, 0), histogramTop)
	h.max = max(h.max, d)
	_ = h.counts.RecordValue(int64(d / histogramUnit)) // it is in range
}

// encode returns HdrHistogram's compressed form, in base 64.
func (h *histogram) encode() string {
	text, _ := h.counts.Encode(hdrhistogram.V2CompressedEncodingCookieBase) // it fails only for another version
	return string(text)
}

// percentiles returns nil if nothing was recorded.
func (h *histogram) percentiles() *Percentiles {
	if h.counts.TotalCount() == 0 {
		return nil
	}
	top := int64(h.max / histogramUnit)
	micros := func(units int64) float64 { return float64(min(units, top)) / float64(time.Microsecond/histogramUnit) }
	at := func(percent float64) float64 { return micros(h.counts.ValueAtPercentile(percent)) }
	return &Percentiles{at(50), at(99), at(99.9), micros(top)}
}
