package pace

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Alarm is a timerfd in Go's network poller. Go's own timers make the poller
// wait in whole milliseconds, which is longer than many frames.
type Alarm struct {
	C    chan struct{}
	fd   int
	file *os.File
}

// NewAlarm returns an alarm that is not set.
func NewAlarm() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	a := &Alarm{make(chan struct{}, 1), fd, os.NewFile(uintptr(fd), "alarm")}
	go func() {
		for count := make([]byte, 8); ; ring(a.C) {
			if _, err := a.file.Read(count); err != nil {
				return
			}
		}
	}()
	return a, nil
}

// Set makes C ring after d. It may also ring for an earlier setting.
func (a *Alarm) Set(d time.Duration) {
	_ = unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(max(1, int64(d)))}, nil) // the arguments are valid
}

// Close releases the alarm.
func (a *Alarm) Close() { _ = a.file.Close() }
