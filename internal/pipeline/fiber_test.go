package pipeline

import (
	"path/filepath"
	"strconv"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
)

// Ten steps a span keep these quick, and move the results by under 0.05 dB.
var quickFiber = []string{"seed=42", "channel.fiber.steps=10", "stop.samples=6e4"}

// The values are the peaks of Häger and Pfister's curves, but for our own learned models, which pass them.
func TestFiberReceiversMeetThePublishedPeaksOverNATS(t *testing.T) {
	o := startBroker(t)
	for i, c := range []struct {
		config string
		snr    float64
		sets   []string
	}{
		{"fiber-linear", 15.50, nil},
		{"fiber-dbp", 23.98, nil},
		{"fiber-dbp", 21.85, []string{"rx.dbp.filter=sampled", "rx.dbp.taps=15"}},
		{"fiber-dbp", 21.97, []string{"rx.dbp.filter=least-squares", "channel.fiber.launch_dbm=2"}},
		{"fiber-ldbp", 24.13, nil},
		{"fiber-ldbp-77", 22.35, nil},
		{"fiber-linear", 23.65, []string{"channel.fiber.gamma=0", "channel.fiber.launch_dbm=0"}},
	} {
		r := serve(t, o, c.config, append(append(c.sets, quickFiber...), "link=fiber"+strconv.Itoa(i))...)
		check.Near(t, c.config, *r.SNRdB, c.snr, 0.27) // 0.2, and the scatter of a short run
		check.Equal(t, "samples", r.Samples, Samples{6e4, 6e4, 0})
	}
}

func TestLearningFromAPairOfRecordings(t *testing.T) {
	in := func(name string) string { return strconv.Quote(filepath.Join(t.TempDir(), name)) }
	sent, received, model := in("sent.cf32"), in("received.cf32"), filepath.Join(t.TempDir(), "model")
	short := []string{"channel.fiber.spans=4", "channel.fiber.launch_dbm=6", "channel.fiber.steps=10", "stop.samples=2e4"}
	simulate(t, "fiber-dbp", append(short, "tx=[{type: record, path: "+sent+"}, {type: pulse}]", "rx=[{type: record, path: "+received+"}]")...)

	c, err := Parse("test", "rx: [{type: ldbp, spans: 4, beta2: 21.683, launch_dbm: 6, bandwidth: 21.4G}, {type: matched-filter}]\n"+
		"train: {taps: [7], steps: 30, sent: "+sent+", received: "+received+"}")
	check.OK(t, err)
	_, err = c.Train(t.Context(), TrainOptions{Output: model})
	check.OK(t, err)
	learned := simulate(t, "fiber-ldbp", append(short, "seed=2", "rx.ldbp.model="+strconv.Quote(model))...)
	designed := simulate(t, "fiber-dbp", append(short, "seed=2", "rx.dbp.filter=least-squares", "rx.dbp.taps=7")...)
	if *learned.SNRdB < *designed.SNRdB+1 {
		t.Errorf("learning gave %.1f dB, and least squares %.1f", *learned.SNRdB, *designed.SNRdB)
	}
}

func TestFiberRefusals(t *testing.T) {
	for set, cause := range map[string]string{
		"channel.fiber.spans=24": "has 25 steps", "channel.fiber=null": "no fiber comes before it", "channel.fiber.bandwidth=1e13": "the limit is",
	} {
		c, err := Load("fiber-ldbp")
		check.OK(t, err)
		c, err = c.With("--set", set)
		check.OK(t, err)
		_, err = c.Check()
		check.Refused(t, err, cause)
	}
}
