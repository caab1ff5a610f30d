// Package stats sums up times.
package stats

import (
	"bytes"
	"errors"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const (
	unit     = 100 * time.Nanosecond
	perMicro = float64(time.Microsecond / unit)
	longest  = time.Hour
)

// Percentiles sums up times in microseconds.
type Percentiles struct {
	P50  float64 `json:"p50"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p999"`
	Max  float64 `json:"max"`
}

// Histogram gathers times from 100 ns to an hour, to three digits, in fixed memory.
type Histogram struct {
	counts *hdrhistogram.Histogram
	max    time.Duration
}

// NewHistogram returns an empty histogram.
func NewHistogram() *Histogram {
	h := &Histogram{counts: hdrhistogram.New(1, int64(longest/unit), 3)}
	h.counts.Reset() // touch its pages now, not while frames are waiting
	return h
}

// Record adds a time.
func (h *Histogram) Record(d time.Duration) {
	d = min(max(d, 0), longest)
	h.max = max(h.max, d)
	_ = h.counts.RecordValue(int64(d / unit)) // it is in range
}

// Percentiles returns nil if nothing was recorded.
func (h *Histogram) Percentiles() *Percentiles {
	if h.counts.TotalCount() == 0 {
		return nil
	}
	top := int64(h.max / unit)
	at := func(percent float64) float64 {
		return float64(min(h.counts.ValueAtPercentile(percent), top)) / perMicro
	}
	return &Percentiles{at(50), at(99), at(99.9), float64(top) / perMicro}
}

// Encode returns HdrHistogram's compressed form, in base 64.
func (h *Histogram) Encode() string {
	text, _ := h.counts.Encode(hdrhistogram.V2CompressedEncodingCookieBase) // it fails only for another version
	return string(text)
}

// Deviation returns the standard deviation, in microseconds, of an encoded
// histogram, or zero if there is none.
func Deviation(encoded string) float64 {
	if encoded == "" {
		return 0
	}
	h, err := hdrhistogram.Decode([]byte(encoded))
	if err != nil {
		return 0
	}
	return h.StdDev() / perMicro
}

// Tagged is an encoded histogram with a name.
type Tagged struct{ Tag, Encoded string }

// Log returns the histograms as an HdrHistogram interval log.
func Log(histograms []Tagged) ([]byte, error) {
	var text bytes.Buffer
	w := hdrhistogram.NewHistogramLogWriter(&text)
	err := errors.Join(w.OutputLogFormatVersion(), w.OutputComment("iqloop latency, in units of 100 ns"), w.OutputLegend())
	for _, t := range histograms {
		h, errDecode := hdrhistogram.Decode([]byte(t.Encoded))
		if errDecode != nil {
			return nil, errDecode
		}
		h.SetTag(t.Tag)
		err = errors.Join(err, w.OutputIntervalHistogram(h))
	}
	return text.Bytes(), err
}
