// Package memory sets Go's collector for a process that streams.
package memory

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// budget is the heap that a process may use, unless it needs more for live data.
const budget = 100 << 20

// Tune lets garbage build up to a fixed budget. NATS allocates every message
// that it receives, and with a small live heap the default would collect
// hundreds of times a second. GOGC or GOMEMLIMIT in the environment wins.
func Tune() {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetGCPercent(800)
	debug.SetMemoryLimit(budget)
	go func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for range time.Tick(250 * time.Millisecond) {
			metrics.Read(live)
			debug.SetMemoryLimit(max(budget, int64(live[0].Value.Uint64())*3/2))
		}
	}()
}
