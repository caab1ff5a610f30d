//go:build !linux

package supervise

// cores knows of none on this system, so a run is never gathered.
type cores struct{}

func allowedCores() cores { return cores{} }

func (cores) usage([]int) usage { return usage{} }

func (cores) confine([]int, int) {}
