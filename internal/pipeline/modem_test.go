package pipeline

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/check"
)

// Each limit is the closed form for ideal synchronisation, 0.5 dB lower.
func TestTheModemLosesUnderHalfADecibel(t *testing.T) {
	qpsk := func(db float64) float64 {
		q := math.Erfc(math.Sqrt(math.Pow(10, db/10)/2)) / 2
		return q * (2 - q)
	}
	asQPSK := []string{"code=uncoded", "feedback=null"}
	for name, tc := range map[string]struct {
		sets  []string
		limit float64
	}{
		"qpsk at -1 dB": {append(asQPSK, "channel.awgn.snr_db=-4.01"), qpsk(-1.5)},
		"qpsk at 10 dB": {append(asQPSK, "channel.awgn.snr_db=6.99"), qpsk(9.5)},
		"the loop at -1 dB": {
			[]string{"channel.awgn.snr_db=-4.01", "code.k=3", "code.n=9"},
			link(t, "feedback", "channel.awgn.snr_db=-1.5", "code.k=3", "code.n=9").design.Theory.BLER,
		},
		"the loop at 0 dB": {[]string{"channel.awgn.snr_db=-3.01"}, link(t, "feedback", "channel.awgn.snr_db=-0.5").design.Theory.BLER},
	} {
		r := simulate(t, "hil-loopback", append(tc.sets, "stop.blocks=5e5")...)
		if r.BLERCI[1] > tc.limit || r.BLERCI[1] < *r.TheoryBLER || r.BlocksLost > 0 || r.Modem.Overhead > 0.1 {
			t.Errorf("%s: %d errors in %d blocks, %d lost; ideal is %.3g and the limit %.3g", name, r.BlockErrors, r.Blocks, r.BlocksLost, *r.TheoryBLER, tc.limit)
		}
		check.Near(t, "power", *r.TXPower, 1, 0.01)
		check.Near(t, "carrier", r.Modem.OffsetHz, 25e3, 100)
	}
}

func TestTheModemLocksAgainAfterAnOutage(t *testing.T) {
	sets := []string{"clock=free", "groups=8", "stop.blocks=4e5", "channel.+={type: outage, start: 0.2, duration: 5ms}"}
	live, simulated := serve(t, startBroker(t), "hil-loopback", sets...), simulate(t, "hil-loopback", sets...)
	check.Equal(t, "blocks", *live.BlockCounts, *simulated.BlockCounts)
	check.Equal(t, "errors", live.BlockErrors, simulated.BlockErrors)
	check.Equal(t, "blocks in all", live.Blocks+live.BlocksLost, 400_000)
	check.Near(t, "packets lost", float64(live.BlocksLost)/8192, 3.5, 0.5)
	check.Rate(t, "errors", live.BlockErrors-live.LateBlockErrors, live.Blocks-live.LateBlocks, 4e-5, 0.3)
}

func TestAFileCrossesTheModemIntact(t *testing.T) {
	in, out, message := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out"), make([]byte, 50_001)
	dsp.NewRandom(1, "file").Bytes(message, 0)
	check.OK(t, os.WriteFile(in, message, 0o600))
	serve(t, startBroker(t), "hil-loopback", "clock=free", "channel.awgn.snr_db=0", fileAt("source", in), fileAt("sink", out))
	got, err := os.ReadFile(out)
	check.OK(t, err)
	check.Equal(t, "intact", bytes.Equal(got, message), true)
}
