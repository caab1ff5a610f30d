package pace

import (
	"errors"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Alarm is a timerfd in Go's network poller. Go's own timers make the poller
// wait in whole milliseconds, which is longer than many frames.
type Alarm struct {
	C    chan struct{}
	fd   uintptr
	file *os.File
}

// NewAlarm returns an alarm that is not set.
func NewAlarm() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	a := &Alarm{make(chan struct{}, 1), uintptr(fd), os.NewFile(uintptr(fd), "alarm")}
	raw, err := a.file.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, a.file.Close())
	}
	// The poller wakes this at each expiry, until the file is closed. Setting
	// the timer clears its count, so it never has to be read.
	go func() { _ = raw.Read(func(uintptr) bool { ring(a.C); return false }) }()
	return a, nil
}

// Set makes C ring after d. It may also ring sooner.
func (a *Alarm) Set(d time.Duration) {
	// A raw call, which cannot fail, leaves the scheduler's monitor thread asleep.
	when := unix.ItimerSpec{Value: unix.NsecToTimespec(max(1, int64(d)))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, a.fd, 0, uintptr(unsafe.Pointer(&when)), 0, 0, 0)
}

// Close releases the alarm.
func (a *Alarm) Close() { _ = a.file.Close() }
