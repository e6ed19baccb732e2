//go:build !linux

package outside

import (
	"syscall"

	"github.com/shirou/gopsutil/v3/process"
)

func boundToCaller() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// usageOfGroup has only the memory of the group's first process.
func usageOfGroup(group int) Usage {
	memory, err := (&process.Process{Pid: int32(group)}).MemoryInfo()
	if err != nil {
		return Usage{}
	}
	return Usage{Bytes: int64(memory.RSS)}
}
