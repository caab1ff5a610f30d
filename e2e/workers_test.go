//go:build linux

package e2e

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/iqloop/iqloop/internal/check"
)

func TestAWorkerMayBeKilledInMidRun(t *testing.T) {
	broker := iqloop(t, "broker", "--jetstream", "--listen=127.0.0.1:0")
	t.Cleanup(func() { broker.interrupt(); broker.wait() }) // so that it removes its folder
	eventually(t, "the broker", func() bool { return strings.HasSuffix(broker.out.String(), "\n") })
	url := strings.TrimSpace(broker.out.String())
	conn, err := nats.Connect(url)
	check.OK(t, err)
	defer conn.Close()
	results, err := conn.SubscribeSync("iqloop-results.*")
	check.OK(t, err)
	check.OK(t, conn.Flush())

	args := []string{"sim", "bch-rrd", "--json", "--set=stop={errors: 200}"}
	first, shared := iqloop(t, "worker", "--nats", url), iqloop(t, append(args, "--nats", url)...)
	_, err = results.NextMsg(patience)
	check.OK(t, err)
	first.kill()
	iqloop(t, "worker", "--nats", url)
	got, want := shared.report(), iqloop(t, args...).report()
	check.Equal(t, "blocks", *got.BlockCounts, *want.BlockCounts)
	check.Equal(t, "errors", got.BitErrors, want.BitErrors)
	check.Equal(t, "power", *got.TXPower, *want.TXPower)
}

func TestABrokerWithoutJetStreamIsNamed(t *testing.T) {
	_, url := startBroker(t, "127.0.0.1:0")
	worker := iqloop(t, "worker", "--nats", url)
	check.Equal(t, "status", worker.wait(), 1)
	check.Mentions(t, worker.log.String(), "broker --jetstream")
}
