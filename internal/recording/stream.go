package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// Stdin is what the path - reads.
var Stdin = os.Stdin

// Lost is the error of a live source that has lost so many samples at this point.
type Lost int64

func (l Lost) Error() string { return fmt.Sprint(int64(l), " samples were lost") }

// ErrNotYet means that a stream has no more samples so far, and has not ended.
var ErrNotYet = errors.New("waiting for input")

// IsStream tells whether a path can be read only once, from its start.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// Stream reads raw samples from a pipe. A goroutine does the waiting, so that
// a silent pipe never makes its reader deaf to all else.
type Stream struct {
	name     string
	datatype datatype
	warn     func(string)

	full, free chan []byte
	closed     chan struct{}
	err        error // valid once full is closed

	pending bytes.Buffer
	next    int64 // the index of the first pending sample, or -1 before any read
}

// OpenStream starts to read a pipe, or Stdin if path is -.
func OpenStream(path string, o Options) (*Stream, error) {
	format, _, _ := fromName(path)
	if format = cmp.Or(o.Format, format); format == "" {
		return nil, errors.New("a pipe carries raw samples; give their format (--format) as cf32, cs16, cs8 or cu8")
	}
	d, err := parseDatatype(format)
	if err != nil {
		return nil, err
	}
	const buffers = 4
	s := &Stream{
		name: path, datatype: d, warn: o.Warn, next: -1,
		full: make(chan []byte, buffers), free: make(chan []byte, buffers), closed: make(chan struct{}),
	}
	if path == "-" {
		s.name = "standard input"
	}
	for range buffers {
		s.free <- make([]byte, 64<<10)
	}
	return s, nil
}

// pump starts with the first read, so that checking a config consumes nothing.
func (s *Stream) pump() {
	defer close(s.full)
	file := Stdin
	if s.name != "standard input" {
		if file, s.err = os.Open(s.name); s.err != nil {
			return
		}
		defer func() { _ = file.Close() }()
	}
	for s.err == nil {
		select {
		case buffer := <-s.free:
			var n int
			n, s.err = file.Read(buffer[:cap(buffer)])
			s.full <- buffer[:n]
		case <-s.closed:
			return
		}
	}
}

// Read implements stages.Reader. The first index that it is asked for is the
// stream's first sample, and a later jump discards samples.
func (s *Stream) Read(x []complex64, at int64) (int, error) {
	if s.next < 0 {
		s.next = at
		go s.pump()
	}
	size := s.datatype.size()
	for {
		skipped := min(at-s.next, int64(s.pending.Len()/size))
		s.pending.Next(int(skipped) * size)
		if s.next += skipped; s.pending.Len() >= len(x)*size {
			break
		}
		if more, err := s.receive(); err != nil {
			return 0, err
		} else if !more {
			x = x[:s.pending.Len()/size]
			break
		}
	}
	s.datatype.decode(x, s.pending.Next(len(x)*size), size)
	s.next += int64(len(x))
	return len(x), nil
}

func (s *Stream) receive() (more bool, err error) {
	var buffer []byte
	select {
	case buffer, more = <-s.full:
	default:
		select {
		case buffer, more = <-s.full:
		case <-time.After(20 * time.Millisecond):
			return false, ErrNotYet
		}
	}
	switch extra := s.pending.Len() % s.datatype.size(); {
	case more:
		s.pending.Write(buffer)
		s.free <- buffer
	case !errors.Is(s.err, io.EOF):
		return false, fmt.Errorf("%s: %w", s.name, s.err)
	case extra != 0:
		s.warn(fmt.Sprintf("%s is truncated: it ends in the middle of a sample, and %d bytes are left out", s.name, extra))
	}
	return more, nil
}

// Length implements stages.Reader.
func (s *Stream) Length() (int64, bool) { return 0, false }

// Close implements stages.Reader.
func (s *Stream) Close() error {
	close(s.closed)
	return nil
}
