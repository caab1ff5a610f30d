package supervise

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// mostCores is how many a unix.CPUSet holds.
const mostCores = 1024

// cores is the set that this process was given. Whatever fails here only leaves a run
// where the system has placed it, so errors are dropped.
type cores struct {
	allowed unix.CPUSet
	stat    []byte // room for the start of /proc/stat
}

func allowedCores() cores {
	const lineSize = 256 // more than a core's line takes
	c := cores{stat: make([]byte, lineSize*mostCores)}
	_ = unix.SchedGetaffinity(0, &c.allowed)
	return c
}

// usage returns the counts of the processes and of the allowed cores.
func (c cores) usage(processes []int) usage {
	u := usage{at: time.Now(), idle: c.idleTimes(c.readStat())}
	for _, id := range processes {
		u.own += cpuTime(id)
	}
	return u
}

// readStat returns the part of /proc/stat that is about the cores. Frames wait
// meanwhile, and os.ReadFile would take three times the system calls.
func (c cores) readStat() string {
	file, err := unix.Open("/proc/stat", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	n, _ := unix.Read(file, c.stat)
	_ = unix.Close(file)
	text, _, _ := bytes.Cut(c.stat[:max(n, 0)], []byte("\nintr"))
	return string(text)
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
