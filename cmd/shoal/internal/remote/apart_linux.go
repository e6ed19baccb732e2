package remote

import "syscall"

// apart keeps Ctrl-C from ssh, since the leader may need its hosts for a last checkpoint.
func apart() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
}
