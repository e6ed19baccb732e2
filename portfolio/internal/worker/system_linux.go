package worker

import (
	"bytes"
	"os"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func dieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }

// nameProcess keeps top from showing "exe".
func nameProcess(name string) { _ = os.WriteFile("/proc/self/comm", []byte(name), 0) }

// volunteerForOOMKill has the kernel take this process before the supervisor or a neighbour.
func volunteerForOOMKill() { _ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) }

// widenPipe lets a thread write several blocks of its log without waiting for the reader.
func widenPipe(pipe *os.File) { _, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, 1<<20) }

const hasThreadClocks = true

// threadClock is a thread's CPU clock, which any thread of the process can read.
// The zero value reads 0.
type threadClock int32

// currentThreadClock builds the clock's id as pthread_getcpuclockid does.
func currentThreadClock() threadClock {
	const perThread, scheduled = 4, 2
	return threadClock(^unix.Gettid()<<3 | perThread | scheduled)
}

func (c threadClock) read() time.Duration {
	var now unix.Timespec
	if c == 0 || unix.ClockGettime(int32(c), &now) != nil {
		return 0
	}
	return time.Duration(now.Nano())
}

// memoryInUse leaves out the formula and the executable, which other processes
// share. The peak in Rusage is no use here: it starts from the parent's.
func memoryInUse(*syscall.Rusage) (now, peak int64) {
	status, _ := os.ReadFile("/proc/self/status") // Without /proc, all fields are 0.
	field := func(name string) int64 {
		_, rest, _ := bytes.Cut(status, []byte(name))
		digits, _, _ := bytes.Cut(rest, []byte("kB"))
		kibibytes, _ := strconv.ParseInt(string(bytes.TrimSpace(digits)), 10, 64)
		return kibibytes << 10
	}
	shared := field("RssFile:") + field("RssShmem:")
	now = field("VmRSS:") - shared
	return now, max(now, field("VmHWM:")-shared)
}
