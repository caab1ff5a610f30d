package supervise

import "syscall"

// childAttributes keeps the console's Ctrl-C from a child.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
