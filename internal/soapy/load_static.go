//go:build static || !((linux || darwin || windows) && (amd64 || arm64))

package soapy

import "fmt"

// A binary that can load a library needs the system's dynamic linker, which an
// empty container image lacks. The static tag leaves that out.
func load() error {
	return fmt.Errorf("this iqloop cannot load libraries; build it without the tag static, and %w", ErrMissing)
}
