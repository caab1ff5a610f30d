package socket

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// quiet is a TCP connection that reads and writes without telling Go's scheduler.
//
// Go announces each system call to its scheduler, in case the call blocks. After
// an idle moment, that wakes the scheduler's monitor thread, which then polls on
// a timer. A paced link is idle between any two frames, and the waking costs more
// than the frame does. A Go socket never blocks, so a raw system call is safe.
// When the socket is not ready, Go's poller still does the waiting, so deadlines
// and Close work as usual.
type quiet struct {
	net.Conn
	raw   syscall.RawConn
	read  transfer
	write transfer
	offer offer
}

// Quiet returns conn with cheaper reads and writes, if it is a TCP socket.
func Quiet(conn net.Conn) Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return plain{conn}
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return plain{conn}
	}

	s := &quiet{Conn: conn, raw: raw}
	s.read.prepare("read", syscall.SYS_READ)
	s.write.prepare("write", syscall.SYS_WRITE)
	s.offer.prepare()
	return s
}

func (s *quiet) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := s.read.run(s.raw.Read, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (s *quiet) Write(p []byte) (int, error) {
	done := 0
	for done < len(p) {
		n, err := s.write.run(s.raw.Write, p[done:])
		if err != nil {
			return done, err
		}
		done += n
	}
	return done, nil
}

func (s *quiet) Offer(head, body []byte) int {
	o := &s.offer
	for i, part := range [...][]byte{head, body} {
		o.parts[i].Base = unsafe.SliceData(part)
		o.parts[i].SetLen(len(part))
	}
	o.taken = 0
	_ = s.raw.Write(o.try) // a closed socket takes nothing
	return o.taken
}

// offer holds the arguments and the result of Offer's system call.
type offer struct {
	parts [2]syscall.Iovec
	taken int
	try   func(fd uintptr) bool
}

func (o *offer) prepare() {
	o.try = func(fd uintptr) bool {
		count := uintptr(len(o.parts))
		n, _, errno := syscall.RawSyscall(syscall.SYS_WRITEV, fd, uintptr(unsafe.Pointer(&o.parts)), count)
		if errno == 0 {
			o.taken = int(n)
		}
		return true // never wait
	}
}

// transfer holds the arguments and results of one direction's system call. They
// live in the socket so that no closure is allocated for each call.
type transfer struct {
	name   string // of the system call
	buffer []byte
	moved  int
	errno  syscall.Errno

	// try makes the call once, and returns false if the socket was not ready.
	try func(fd uintptr) bool
}

func (t *transfer) prepare(name string, trap uintptr) {
	t.name = name
	t.try = func(fd uintptr) bool {
		n, _, errno := syscall.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)))
		t.moved = int(n)
		t.errno = errno
		return errno != syscall.EAGAIN
	}
}

// run moves some of buffer, which must not be empty. poll is the Read or Write
// of a syscall.RawConn, which calls try each time that the socket may be ready.
func (t *transfer) run(poll func(try func(fd uintptr) bool) error, buffer []byte) (int, error) {
	t.buffer = buffer
	for {
		if err := poll(t.try); err != nil {
			return 0, err
		}
		switch t.errno {
		case 0:
			return t.moved, nil
		case syscall.EINTR:
			continue // a signal interrupted the call
		default:
			return 0, &net.OpError{Op: t.name, Net: "tcp", Err: os.NewSyscallError(t.name, t.errno)}
		}
	}
}
