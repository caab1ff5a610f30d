//go:build !purego

package isa

import "golang.org/x/sys/cpu"

func detect() []Level {
	x86 := cpu.X86
	if !x86.HasAVX2 || !x86.HasFMA || !x86.HasAES {
		return []Level{Go}
	}
	if x86.HasAVX512F && x86.HasAVX512DQ && x86.HasAVX512BW && x86.HasAVX512VL {
		return []Level{Go, AVX2, AVX512}
	}
	return []Level{Go, AVX2}
}

func hasVectorAES() bool { return cpu.X86.HasAVX512VAES }
