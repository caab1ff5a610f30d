package hub

import (
	"bytes"
	"io"
)

const (
	// firstInletSize holds many small frames. An inlet grows when a message needs more.
	firstInletSize = 64 << 10

	// lineEnd follows every line of the protocol, and every payload.
	lineEnd = "\r\n"
)

// inlet holds what a client has sent. Messages are passed on from where they lie.
type inlet struct {
	buffer []byte
	unread []byte // a part of buffer
}

// fill reads once. It first makes room for a command of so many bytes, of which unread is the start.
func (in *inlet) fill(from io.Reader, need int) error {
	if len(in.buffer) < max(need, firstInletSize) {
		in.buffer = make([]byte, max(need+need/4+maxLine, firstInletSize))
	}
	if cap(in.unread) < len(in.buffer) { // it is not at the front
		in.unread = in.buffer[:copy(in.buffer, in.unread)]
	}
	kept, end := len(in.unread), len(in.buffer)
	if need >= largeBody { // whatever is read of the next message will have to be moved to the front
		end = min(end, need+maxLine)
	}
	n, err := from.Read(in.buffer[kept:end])
	in.unread = in.buffer[:kept+n]
	return err
}

// line returns the first line with its end, or nil if that has not all come.
func (in *inlet) line() ([]byte, error) {
	end := bytes.IndexByte(in.unread[:min(len(in.unread), maxLine)], '\n')
	switch {
	case end >= 0:
		return in.unread[:end+1], nil
	case len(in.unread) >= maxLine:
		return nil, errLongLine
	default:
		return nil, nil
	}
}
