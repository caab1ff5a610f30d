package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/iqloop/iqloop/internal/pipeline"
)

func (w *watcher) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(w)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// Describe implements prometheus.Collector. Which metrics there are depends on the link.
func (w *watcher) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (w *watcher) Collect(out chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		if m, err := prometheus.NewConstMetric(prometheus.NewDesc("iqloop_"+name, help, nil, labels), kind, value); err == nil {
			out <- m
		}
	}
	count := func(name, help string, n int64) { emit(prometheus.CounterValue, name+"_total", help, float64(n), nil) }
	gauge := func(name, help string, value *float64) {
		if value != nil {
			emit(prometheus.GaugeValue, name, help, *value, nil)
		}
	}
	times := func(hop string, p *pipeline.Percentiles) {
		if p != nil {
			for quantile, us := range map[string]float64{"0.5": p.P50, "0.99": p.P99, "0.999": p.P999, "1": p.Max} {
				emit(prometheus.GaugeValue, "latency_seconds", "Latency since the run began.", us/1e6, prometheus.Labels{"hop": hop, "quantile": quantile})
			}
		}
	}
	s, up := w.state(false), 0.0
	defer gauge("up", "Whether the link answers.", &up)
	r := s.Report
	if s.Error != "" || r == nil || r.Live == nil {
		return
	}
	up = 1
	count("samples_sent", "Samples that TX has sent.", r.Samples.Sent)
	count("samples_received", "Samples that RX has received.", r.Samples.Received)
	count("samples_lost", "Samples that never reached RX.", r.Samples.Lost)
	gauge("tx_power", "Mean transmit power.", r.TXPower)
	gauge("snr_db", "Measured SNR.", r.SNRdB)
	if r.BlockCounts != nil {
		count("blocks", "Blocks decoded.", r.Blocks)
		count("blocks_lost", "Blocks lost.", r.BlocksLost)
	}
	if r.ErrorRates != nil {
		count("block_errors", "Blocks decoded wrongly.", r.BlockErrors)
		count("bit_errors", "Bits decoded wrongly.", r.BitErrors)
	}
	if r.LoopCounts != nil {
		count("late_feedback", "Frames sent without their feedback.", r.LateFeedback)
	}
	times("one_way", r.Latency)
	times("loop", r.Loop)
	for hop, p := range r.Hops {
		times(hop, &p)
	}
	for event, n := range r.Events {
		emit(prometheus.CounterValue, "events_total", "What radios and sockets reported.", float64(n), prometheus.Labels{"event": event})
	}
}
