// Package isa chooses, once at start-up, which vector kernels this CPU runs.
// ISA stands for instruction set architecture. The choice follows the feature
// flags that golang.org/x/sys/cpu reads.
//
// Code with a kernel asks Vector, and calls either the kernel or its twin in Go.
// Which form of the kernel then runs is up to the package's generated table,
// kernels_amd64.go or kernels_arm64.go.
//
// GODEBUG lowers the choice, with cpu.avx512f=off or cpu.avx2=off on amd64, and
// cpu.aes=off or cpu.asimd=off on arm64. The purego build tag leaves the
// assembly out.
package isa

// Level is a family of vector kernels.
type Level int

// The levels.
const (
	Go     Level = iota // portable twins
	NEON                // the vectors of ARMv8.0
	AVX2                // with FMA and AES-NI
	AVX512              // F, DQ, BW and VL
)

// available has the levels that this CPU can run, lowest first.
var available = detect()

// Active is the level in use. Only Each changes it.
var Active = available[len(available)-1]

// VectorAES tells whether the CPU has the AES instructions that its best level
// does not imply: VAES beside AVX-512, or the cryptographic extension beside
// NEON, which a Raspberry Pi 4 lacks. Only tests change it.
var VectorAES = hasVectorAES()

// Vector reports whether kernels are in use, and not their twins.
func Vector() bool { return Active != Go }

// String returns the level's name: go, neon, avx2 or avx512.
func (l Level) String() string {
	return [...]string{Go: "go", NEON: "neon", AVX2: "avx2", AVX512: "avx512"}[l]
}

// Each makes every level that this CPU has active in turn, lowest first, and
// calls f with it. It serves tests and benchmarks, and no kernel may run on
// another goroutine meanwhile.
func Each(f func(Level)) {
	top := Active
	defer func() { Active = top }()

	for _, level := range available {
		if level <= top {
			Active = level
			f(level)
		}
	}
}
