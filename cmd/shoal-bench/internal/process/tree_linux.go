package process

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// tree follows the descendants that this process gains after newTree.
type tree struct {
	// isMember has every live process, so each is looked up only once.
	isMember map[int]bool
}

func newTree() (*tree, error) {
	// Orphans become our children, so that they can be ended and accounted for.
	if err := unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0); err != nil {
		return nil, fmt.Errorf("adopting orphaned processes: %w", err)
	}
	t := &tree{isMember: map[int]bool{}}
	for _, pid := range liveProcesses() {
		t.isMember[pid] = false
	}
	return t, nil
}

func (t *tree) members() (members []int) {
	current := make(map[int]bool, len(t.isMember))
	for _, pid := range liveProcesses() {
		if current[pid] = t.classify(pid); current[pid] {
			members = append(members, pid)
		}
	}
	t.isMember = current
	return members
}

func (t *tree) classify(pid int) bool {
	if member, known := t.isMember[pid]; known || pid == 0 {
		return member
	}
	parent := parentOf(pid)
	if parent == os.Getpid() || t.classify(parent) {
		return true
	}
	// A parent that ended just now has handed its children to us.
	return parentOf(pid) == os.Getpid()
}

// memory sums proportional set sizes, which count a shared page once. The
// high-water mark of any one process is a floor that catches short spikes.
func (t *tree) memory() int64 {
	var sum, largest int64
	for _, pid := range t.members() {
		sum += procField(pid, "smaps_rollup", "Pss")
		largest = max(largest, procField(pid, "status", "VmHWM"))
	}
	return max(sum, largest) * 1024
}

// endOrphans kills and reaps what the command left behind, and returns its CPU
// time. Only our own children are signalled, as their ids cannot be reused;
// their children become ours in turn.
func (t *tree) endOrphans() (cpu time.Duration) {
	for again := true; again; {
		again = false
		for _, pid := range t.members() {
			if parentOf(pid) != os.Getpid() || syscall.Kill(pid, syscall.SIGKILL) != nil {
				continue
			}
			var usage syscall.Rusage
			_, err := syscall.Wait4(pid, nil, 0, &usage)
			cpu += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
			again = again || err == nil || err == syscall.EINTR
		}
	}
	return cpu
}

// reportedPeak is the kernel's figure for the largest single process, or 0 if
// it may be ours: a child starts with its parent's high-water mark.
func reportedPeak(child *syscall.Rusage) int64 {
	if peak := int64(child.Maxrss); peak > procField(os.Getpid(), "status", "VmHWM") { //nolint:unconvert // int32 on 32-bit systems
		return peak * 1024
	}
	return 0
}

func liveProcesses() (pids []int) {
	entries, _ := os.ReadDir("/proc") // without it, only the kernel's figures remain
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

func parentOf(pid int) int { return int(procField(pid, "status", "PPid")) }

// procField reads a line "key: number" from a file of the process. It returns
// 0 if the process is gone.
func procField(pid int, file, key string) int64 {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	_, rest, _ := bytes.Cut(text, []byte("\n"+key+":"))
	var value int64
	_, _ = fmt.Sscan(string(rest), &value)
	return value
}
