//go:build !linux

package process

import (
	"runtime"
	"syscall"
	"time"
)

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// tree sees no descendants without Linux's /proc, which leaves the figures
// that the kernel reports for the command and the children it waited for.
type tree struct{}

func newTree() (*tree, error)           { return &tree{}, nil }
func (*tree) memory() int64             { return 0 }
func (*tree) endOrphans() time.Duration { return 0 }

func reportedPeak(child *syscall.Rusage) int64 {
	if runtime.GOOS == "darwin" {
		return child.Maxrss
	}
	return child.Maxrss * 1024
}
