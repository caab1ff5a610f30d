//go:build (!amd64 && !arm64) || purego

package isa

// detect finds only Go, since this build has no assembly.
func detect() []Level { return []Level{Go} }

func hasVectorAES() bool { return false }
