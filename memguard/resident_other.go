//go:build !linux

package memguard

import "github.com/shirou/gopsutil/v3/process"

// Resident returns a process's memory. This system does not tell what is shared.
func Resident(pid int) (private, files int64) {
	info, err := (&process.Process{Pid: int32(pid)}).MemoryInfo()
	if err != nil {
		return 0, 0
	}
	return int64(info.RSS), 0
}
