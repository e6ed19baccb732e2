package outside

import (
	"bytes"
	"os"
	"strconv"
	"syscall"
	"time"
)

func boundToCaller() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// usageOfGroup counts the time of children that have been waited for, too.
func usageOfGroup(group int) (usage Usage) {
	// The places in /proc/PID/stat, after the name.
	const firstTimeField, pagesField, tick = 11, 21, 10 * time.Millisecond
	entries, _ := os.ReadDir("/proc") // Without it there is no usage.
	for _, entry := range entries {
		pid, _ := strconv.Atoi(entry.Name())
		if its, err := syscall.Getpgid(pid); pid == 0 || err != nil || its != group {
			continue
		}
		text, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := bytes.Fields(text[bytes.LastIndexByte(text, ')')+1:])
		if len(fields) <= pagesField {
			continue
		}
		for _, field := range fields[firstTimeField:][:4] {
			ticks, _ := strconv.Atoi(string(field))
			usage.CPU += time.Duration(ticks) * tick
		}
		pages, _ := strconv.Atoi(string(fields[pagesField]))
		usage.Bytes += int64(pages * os.Getpagesize())
	}
	return usage
}
