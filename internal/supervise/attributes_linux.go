package supervise

import "syscall"

// childAttributes keeps the terminal's Ctrl-C from a child, and wakes one that
// is stopped when its parent dies, so that it sees its input end.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGCONT}
}
