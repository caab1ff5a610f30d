//go:build !unix

package bench

import "time"

var began = time.Now()

// cpuTime is wall time here, where the CPU clock ticks too coarsely.
func cpuTime() time.Duration { return time.Since(began) }
