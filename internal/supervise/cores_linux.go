package supervise

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// cores is the set that this process was given. Whatever fails here only leaves a run
// where the system has placed it, so errors are dropped.
type cores struct{ allowed unix.CPUSet }

func allowedCores() cores {
	var c cores
	_ = unix.SchedGetaffinity(0, &c.allowed)
	return c
}

// usage returns the counts of the processes and of the allowed cores.
func (c cores) usage(processes []int) usage {
	text, _ := os.ReadFile("/proc/stat")
	u := usage{at: time.Now(), idle: c.idleTimes(string(text))}
	for _, id := range processes {
		u.own += cpuTime(id)
	}
	return u
}

// idleTimes reads the lines "cpuN USER NICE SYSTEM IDLE IOWAIT ..." that /proc/stat begins with.
func (c cores) idleTimes(stat string) map[int]time.Duration {
	const unit = 10 * time.Millisecond
	const idleField, waitField = 4, 5

	times := map[int]time.Duration{}
	for line := range strings.Lines(stat) {
		rest, ofCore := strings.CutPrefix(line, "cpu")
		if !ofCore {
			break
		}
		fields := strings.Fields(rest)
		isTotal := strings.HasPrefix(rest, " ")
		if isTotal || len(fields) <= waitField {
			continue
		}
		core, err := strconv.Atoi(fields[0])
		if err == nil && c.allowed.IsSet(core) {
			idle, _ := strconv.ParseInt(fields[idleField], 10, 64)
			waiting, _ := strconv.ParseInt(fields[waitField], 10, 64)
			times[core] = time.Duration(idle+waiting) * unit
		}
	}
	return times
}

// cpuTime returns that of all the threads of a process.
func cpuTime(process int) time.Duration {
	// This is how the C library's clock_getcpuclockid names a process's clock.
	const schedulerClock = 2
	clock := ^int32(process)<<3 | schedulerClock

	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t)
	return time.Duration(t.Nano())
}

// confine keeps the processes to one core, or lets them use all that are allowed.
// The threads and processes that they start later inherit that.
func (c cores) confine(processes []int, core int) {
	set := c.allowed
	if core != anyCore {
		set.Zero()
		set.Set(core)
	}
	for _, id := range processes {
		confineThreads(id, &set)
	}
}

// confineThreads goes on until it finds no new thread, since one may start meanwhile with the old set.
func confineThreads(process int, set *unix.CPUSet) {
	done := map[string]bool{}
	for found := true; found; {
		found = false
		threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", process))
		for _, thread := range threads {
			id, err := strconv.Atoi(thread.Name())
			if err == nil && !done[thread.Name()] {
				done[thread.Name()] = true
				found = true
				_ = unix.SchedSetaffinity(id, set)
			}
		}
	}
}
