//go:build !purego

package isa

import "golang.org/x/sys/cpu"

// detect finds NEON, which the flags call ASIMD, unless GODEBUG has turned it
// off. A program cannot read the CPU's feature registers on macOS or Windows,
// so package cpu sets the flags there from what the system promises.
func detect() []Level {
	if !cpu.ARM64.HasASIMD {
		return []Level{Go}
	}
	return []Level{Go, NEON}
}

func hasVectorAES() bool { return cpu.ARM64.HasAES }
