package web

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/pipeline"
)

const (
	// However many browsers look, the link is asked no more often than this.
	scopeAge, reportAge, settingsAge = 90 * time.Millisecond, 450 * time.Millisecond, time.Second
	bins                             = 512
)

// state is what the page draws.
type state struct {
	Error    string             `json:"error,omitempty"`
	Report   *pipeline.Report   `json:"report,omitempty"`
	Settings []pipeline.Setting `json:"settings,omitempty"`
	Rate     float64            `json:"rate"`
	Spectrum []float32          `json:"spectrum,omitempty"` // dB, from the lowest frequency; white noise shows its power
	Symbols  []float32          `json:"symbols,omitempty"`  // I, Q, I, Q
}

// watcher asks the link only when somebody looks, and never while it writes to them.
type watcher struct {
	ctx  context.Context
	link *pipeline.Remote

	mu                       sync.Mutex
	latest                   state
	scoped, reported, listed time.Time
}

func due(last *time.Time, age time.Duration) bool {
	if time.Since(*last) < age {
		return false
	}
	*last = time.Now()
	return true
}

func (w *watcher) forget() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reported, w.listed = time.Time{}, time.Time{}
}

// state returns the report, and if whole all the rest.
func (w *watcher) state(whole bool) state {
	w.mu.Lock()
	defer w.mu.Unlock()
	ctx, cancel := context.WithTimeout(w.ctx, time.Second)
	defer cancel()
	if due(&w.reported, reportAge) {
		if report, err := w.link.Status(ctx, false); err != nil {
			w.latest.Error = err.Error()
		} else {
			w.latest.Error, w.latest.Report = "", &report
		}
	}
	if !whole || w.latest.Error != "" {
		return w.latest
	}
	// If either of these fails, the page keeps what it had, and the report says why.
	if due(&w.listed, settingsAge) {
		if all, err := w.link.Get(ctx); err == nil {
			w.latest.Settings = slices.DeleteFunc(all, func(s pipeline.Setting) bool { return !s.Live })
		}
	}
	if due(&w.scoped, scopeAge) {
		if scope, err := w.link.Scope(ctx); err == nil {
			w.latest.Rate, w.latest.Symbols = scope.Rate, dsp.Components(finite(scope.Symbols))
			if samples := finite(scope.Samples); len(samples) >= bins {
				w.latest.Spectrum = spectrum(samples)
			}
		}
	}
	return w.latest
}

// finite decodes samples, with zeros for those that JSON could not carry.
func finite(raw []byte) []complex64 {
	x := make([]complex64, len(raw)/dsp.CF32.Size())
	dsp.CF32.Decode(x, raw, 1)
	for i, v := range dsp.Components(x) {
		if !(v > -1e12 && v < 1e12) {
			dsp.Components(x)[i] = 0
		}
	}
	return x
}

// spectrum is Welch's estimate, with a Hann window and half overlap.
func spectrum(x []complex64) []float32 {
	fft, _ := dsp.NewFFT(bins) // a power of two
	window, piece, sums := make([]complex64, bins), make([]complex64, bins), make([]float32, bins)
	for i := range window {
		window[i] = complex(float32(1-math.Cos(2*math.Pi*float64(i)/bins)), 0)
	}
	count := 0.0
	for ; len(x) >= bins; x, count = x[bins/2:], count+1 {
		dsp.Multiply(piece, x, window, 1)
		fft.Forward(piece, piece)
		for k, v := range piece {
			sums[(k+bins/2)%bins] += dsp.Power(v)
		}
	}
	for k, sum := range sums {
		sums[k] = float32(math.Round(100*math.Log10(float64(sum)/(count*1.5*bins)+1e-16)) / 10)
	}
	return sums
}
