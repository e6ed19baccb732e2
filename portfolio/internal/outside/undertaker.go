package outside

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"syscall"
)

// groupVariable makes this executable an undertaker for that process group.
const groupVariable = "SHOAL_UNDERTAKER"

// undertaker kills a process group once this process is gone, be it by kill -9. The kernel
// would do that only for a direct child, and so miss the solver behind a script.
type undertaker struct{ *exec.Cmd }

func hireUndertaker(group int) (*undertaker, error) {
	path, err := Executable()
	if err != nil {
		return nil, err
	}
	// With this standard error, the supervisor waits for it as for the subprocess.
	command := &exec.Cmd{
		Path: path, Args: []string{os.Args[0], "(undertaker)"}, Env: append(os.Environ(), groupVariable+"="+strconv.Itoa(group)),
		Stderr: os.Stderr, SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
	}
	if _, err = command.StdinPipe(); err == nil {
		err = command.Start()
	}
	if err != nil {
		return nil, err
	}
	return &undertaker{command}, nil
}

func (u *undertaker) dismiss() {
	if u != nil {
		_, _ = u.Process.Kill(), u.Wait() // It has no result.
	}
}

// TakeOver never returns in an undertaker, and otherwise does nothing.
func TakeOver() {
	group, err := strconv.Atoi(os.Getenv(groupVariable))
	if err != nil || group <= 1 {
		return
	}
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	_, _ = io.Copy(io.Discard, os.Stdin)
	_ = syscall.Kill(-group, syscall.SIGKILL) // It fails only if all have ended.
	os.Exit(0)
}

// Executable is this process's, and on Linux stays right when the file is replaced or deleted.
func Executable() (string, error) {
	const self = "/proc/self/exe"
	if _, err := os.Stat(self); err != nil {
		return os.Executable()
	}
	return self, nil
}
