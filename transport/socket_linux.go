package transport

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// quietSocket reads and writes without telling Go's scheduler. The socket never
// blocks, so the scheduler has nothing to do, but each ordinary system call
// after an idle moment wakes its monitor thread, which then polls on a timer.
// Once for every frame and role, that costs more than the frame does.
type quietSocket struct {
	net.Conn
	raw         syscall.RawConn
	read, write transfer
}

// transfer is one direction's call in progress. It lives in the socket so that
// no closure is allocated for each call.
type transfer struct {
	buffer []byte
	moved  int
	errno  syscall.Errno
	try    func(fd uintptr) bool
}

func (t *transfer) prepare(trap uintptr) {
	t.try = func(fd uintptr) bool {
		n, _, errno := syscall.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)))
		t.moved, t.errno = int(n), errno
		return errno != syscall.EAGAIN
	}
}

func (t *transfer) run(name string, wait func(func(uintptr) bool) error, buffer []byte) (int, error) {
	for t.buffer = buffer; ; {
		switch err := wait(t.try); {
		case err != nil:
			return 0, err
		case t.errno == 0:
			return t.moved, nil
		case t.errno != syscall.EINTR:
			return 0, &net.OpError{Op: name, Net: "tcp", Err: os.NewSyscallError(name, t.errno)}
		}
	}
}

func quiet(conn net.Conn) net.Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return conn
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return conn
	}
	s := &quietSocket{Conn: conn, raw: raw}
	s.read.prepare(syscall.SYS_READ)
	s.write.prepare(syscall.SYS_WRITE)
	return s
}

func (s *quietSocket) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := s.read.run("read", s.raw.Read, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (s *quietSocket) Write(p []byte) (done int, err error) {
	for n := 0; done < len(p) && err == nil; done += n {
		n, err = s.write.run("write", s.raw.Write, p[done:])
	}
	return done, err
}
