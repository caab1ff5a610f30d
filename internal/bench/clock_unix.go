//go:build unix

package bench

import (
	"time"

	"golang.org/x/sys/unix"
)

func cpuTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // every Unix has this clock
	return time.Duration(t.Nano())
}
