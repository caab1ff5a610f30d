package supervise

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/iqloop/iqloop/internal/check"
)

func TestIdleTimesAreThoseOfTheAllowedCores(t *testing.T) {
	const stat = "cpu  1 2 3 400 50 6 7\ncpu0 1 2 3 100 5 6 7\ncpu1 1 2 3 120 0 6 7\ncpu12 1 2 3 180 45 6 7\nintr 5\n"
	var c cores
	c.allowed.Set(1)
	c.allowed.Set(12)
	check.Equal(t, "idle", fmt.Sprint(c.idleTimes(stat)), "map[1:1.2s 12:2.25s]")
}

func TestCPUTimeIsThatOfTheProcess(t *testing.T) {
	own := func() time.Duration {
		var now unix.Timespec
		check.OK(t, unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now))
		return time.Duration(now.Nano())
	}
	before, got, after := own(), cpuTime(os.Getpid()), own()
	check.Equal(t, "it lies between two readings", before <= got && got <= after, true)
}

func TestEveryThreadIsConfinedAndReleased(t *testing.T) {
	c, self := allowedCores(), []int{os.Getpid()}
	everyThreadHas := func(count int) {
		threads, err := os.ReadDir("/proc/self/task")
		check.OK(t, err)
		for _, thread := range threads {
			id, _ := strconv.Atoi(thread.Name())
			var set unix.CPUSet
			check.OK(t, unix.SchedGetaffinity(id, &set))
			check.Equal(t, "cores of thread "+thread.Name(), set.Count(), count)
		}
	}

	c.confine(self, slices.Min(slices.Collect(maps.Keys(c.usage(self).idle))))
	everyThreadHas(1)
	c.confine(self, anyCore)
	everyThreadHas(c.allowed.Count())
}
