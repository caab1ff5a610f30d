//go:build !linux

package socket

import "net"

// Quiet changes nothing about conn. Only Linux has the faster socket of quiet_linux.go.
func Quiet(conn net.Conn) Conn { return plain{conn} }
