// Package bench times kernels on one core, with the case names, sizes and
// units of the peers in scripts/peers.
package bench

import (
	"fmt"
	"runtime"
	"time"
)

// job is work that handles so many items each time that it is called.
type job struct {
	items float64
	work  func()
}

type benchmark struct {
	name, unit string
	prepare    func() (job, error)
}

// Names lists the cases.
func Names() (names []string) {
	for _, c := range cases {
		names = append(names, c.name)
	}
	return names
}

// Run repeats a case for so much CPU time, and returns its speed.
func Run(name string, length time.Duration) (speed float64, unit string, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, c := range cases {
		if c.name != name {
			continue
		}
		j, err := c.prepare()
		if err != nil {
			return 0, "", err
		}
		j.work()
		start, items := cpuTime(), 0.0
		for repeats := 1; items == 0 || cpuTime()-start < length; repeats += 1 + repeats/8 {
			for range repeats {
				j.work()
			}
			items += float64(repeats) * j.items
		}
		if c.unit == "msps" || c.unit == "mflops" {
			items /= 1e6
		}
		return items / max(cpuTime()-start, time.Microsecond).Seconds(), c.unit, nil
	}
	return 0, "", fmt.Errorf("unknown case %q", name)
}
