//go:build !linux

package worker

import (
	"os"
	"syscall"
	"time"
)

// dieWithParent has nothing to set: the end of the command pipe must do.
func dieWithParent() *syscall.SysProcAttr { return nil }

func nameProcess(string) {}

func widenPipe(*os.File) {}

const hasThreadClocks = false

type threadClock struct{}

func currentThreadClock() threadClock { return threadClock{} }

func (threadClock) read() time.Duration { return 0 }

// memoryInUse knows only the peak, which macOS gives in bytes.
func memoryInUse(usage *syscall.Rusage) (now, peak int64) { return usage.Maxrss, usage.Maxrss }

func volunteerForOOMKill() {}
