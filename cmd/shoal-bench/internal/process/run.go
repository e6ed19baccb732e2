package process

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// Usage says how a command ended and what it and its descendants used.
type Usage struct {
	State     *os.ProcessState
	TimedOut  bool
	Wall      time.Duration
	CPU       time.Duration
	PeakBytes int64
}

// A pause of 200 times a sample's cost keeps sampling near 0.5% of one core.
const (
	pausePerCost  = 200
	shortestPause = 5 * time.Millisecond
	longestPause  = time.Second
)

// Run executes the command in a process group of its own, and kills that group
// when the command ends, the limit passes or ctx is done. On Linux it also
// ends descendants that left the group; for that, the caller must start no
// other process meanwhile.
func Run(ctx context.Context, arguments []string, stdout, stderr *os.File, limit time.Duration) (Usage, error) {
	// The parent-death signal is tied to the thread that starts the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	descendants, err := newTree()
	if err != nil {
		return Usage{}, err
	}
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	command := exec.CommandContext(limited, arguments[0], arguments[1:]...)
	command.Stdout, command.Stderr = stdout, stderr
	command.SysProcAttr = attributes()
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }

	start := time.Now()
	if err := command.Start(); err != nil {
		return Usage{}, err
	}
	ended, peak := make(chan struct{}), make(chan int64)
	go func() { peak <- samplePeak(descendants, ended) }()
	waitErr := command.Wait()
	usage := Usage{State: command.ProcessState, Wall: time.Since(start), TimedOut: limited.Err() != nil}
	close(ended)
	usage.PeakBytes = <-peak
	_ = command.Cancel() // fails if the group is empty already
	orphanCPU := descendants.endOrphans()

	if ctx.Err() != nil {
		return Usage{}, ctx.Err()
	}
	if usage.State == nil {
		return Usage{}, waitErr
	}
	usage.CPU = usage.State.UserTime() + usage.State.SystemTime() + orphanCPU
	if rusage, ok := usage.State.SysUsage().(*syscall.Rusage); ok {
		usage.PeakBytes = max(usage.PeakBytes, reportedPeak(rusage))
	}
	return usage, nil
}

func samplePeak(descendants *tree, ended <-chan struct{}) (peak int64) {
	for pause := shortestPause; ; {
		select {
		case <-ended:
			return peak
		case <-time.After(pause):
		}
		start := time.Now()
		peak = max(peak, descendants.memory())
		// Early pauses grow slowly, so that short runs get a few samples too.
		pause = max(shortestPause, min(pausePerCost*time.Since(start), 2*pause, longestPause))
	}
}
