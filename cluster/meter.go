package cluster

import (
	"os"
	"time"

	"github.com/shirou/gopsutil/v3/process"
	"golang.org/x/sys/unix"

	"github.com/shoalsat/shoal/cluster/internal/agent"
)

// meter adds this process's time and memory to those of the subprocesses.
type meter struct {
	threads    int
	began      time.Time
	cpuAtStart time.Duration
	// cpuAtSearch divides loading from supervision. It is 0 until the search begins.
	cpuAtSearch time.Duration
	peakMemory  int64
}

func newMeter(threads int) *meter {
	return &meter{threads: threads, began: time.Now(), cpuAtStart: ownCPU()}
}

// formulaLoaded counts the memory file, which this process has yet to touch.
func (m *meter) formulaLoaded(literals int) {
	m.peakMemory = ownMemory() + int64(literals)*literalSize
}

func (m *meter) searchBegan() { m.cpuAtSearch = ownCPU() }

func (m *meter) progress(totals agent.Totals) Progress {
	own := ownMemory()
	m.peakMemory = max(m.peakMemory, own+totals.Solvers.PeakMemoryBytes)
	return Progress{
		Threads:       m.threads,
		Conflicts:     totals.Solvers.Conflicts,
		VariablesLeft: totals.Solvers.ActiveVariables,
		ClausesShared: totals.Rounds.Shared,
		MemoryBytes:   own + totals.Solvers.MemoryBytes,
	}
}

func (m *meter) stats(totals agent.Totals) Stats {
	solvers, cpu := totals.Solvers, ownCPU()
	stats := Stats{
		Wall:            time.Since(m.began),
		CPU:             cpu - m.cpuAtStart + solvers.CPU,
		Threads:         m.threads,
		Conflicts:       solvers.Conflicts,
		Propagations:    solvers.Propagations,
		PeakMemoryBytes: max(m.peakMemory, ownMemory()+solvers.PeakMemoryBytes),
		Sharing: SharingStats{
			Rounds:   totals.Rounds.Rounds,
			Exported: solvers.Sharing.Exported,
			Shared:   totals.Rounds.Shared,
			Filtered: totals.Rounds.Filtered,
			Imported: solvers.Sharing.Imported,
		},
		Restarts: RestartStats{Crash: solvers.Restarts},
	}
	if m.cpuAtSearch > 0 {
		stats.Overhead = cpu - m.cpuAtSearch + solvers.Overhead
	}
	return stats
}

// ownCPU is 0 if the system does not tell.
func ownCPU() time.Duration {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// ownMemory is the resident size, or 0 if the system does not tell.
func ownMemory() int64 {
	info, err := (&process.Process{Pid: int32(os.Getpid())}).MemoryInfo()
	if err != nil {
		return 0
	}
	return int64(info.RSS)
}
