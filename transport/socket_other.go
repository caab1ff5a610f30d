//go:build !linux

package transport

import "net"

func quiet(conn net.Conn) net.Conn { return conn }
