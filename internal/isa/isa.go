// Package isa chooses, once at start-up, which vector kernels this CPU runs.
//
// GODEBUG=cpu.avx512f=off or cpu.avx2=off lowers the choice, and the purego
// build tag leaves the assembly out.
package isa

// Level is a family of vector kernels.
type Level int

// The levels, each of which includes those before it.
const (
	Go     Level = iota // portable twins
	AVX2                // with FMA and AES-NI
	AVX512              // F, DQ, BW and VL
)

// Active is the level in use. Only Each changes it.
var Active = best()

func (l Level) String() string { return [...]string{"go", "avx2", "avx512"}[l] }

// Each calls f with every level that this CPU has made active in turn, lowest
// first. It serves tests and benchmarks, and no kernel may run beside it.
func Each(f func(Level)) {
	defer func(top Level) { Active = top }(Active)
	for level := range Active + 1 {
		Active = level
		f(level)
	}
}
