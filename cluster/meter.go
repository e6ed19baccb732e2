package cluster

import (
	"cmp"
	"os"
	"time"

	"github.com/shirou/gopsutil/v3/process"
	"golang.org/x/sys/unix"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/roster"
)

const literalSize = 4

// meter adds this process's time and memory to those of its subprocesses, and the
// other hosts' work to this one's.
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

// searchBegan counts the first time that it is called.
func (m *meter) searchBegan() { m.cpuAtSearch = cmp.Or(m.cpuAtSearch, ownCPU()) }

func (m *meter) withOwnTime(effort protocol.Effort) protocol.Effort {
	cpu := ownCPU()
	effort.CPU += uint64(cpu - m.cpuAtStart)
	if m.cpuAtSearch > 0 {
		effort.Overhead += uint64(cpu - m.cpuAtSearch)
	}
	return effort
}

// ownPeak is for when the subprocesses have gone.
func (m *meter) ownPeak() int64 {
	own := ownMemory()
	m.peakMemory = max(m.peakMemory, own)
	return own
}

func (m *meter) progress(totals agent.Totals, others roster.Census) Progress {
	own := ownMemory()
	m.peakMemory = max(m.peakMemory, own+totals.PeakMemoryBytes)
	totals.Effort.Add(others.Effort)
	return Progress{
		Hosts:         1 + others.Hosts,
		Threads:       m.threads - totals.Parked + others.Threads,
		ParkedThreads: totals.Parked,
		BudgetBytes:   totals.Budget.Bytes,
		Conflicts:     int64(totals.Effort.Conflicts),
		VariablesLeft: int64(totals.Effort.VariablesLeft),
		ClausesShared: totals.Rounds.Shared,
		MemoryBytes:   own + totals.MemoryBytes,
	}
}

func (m *meter) stats(totals agent.Totals, others roster.Census) Stats {
	effort := m.withOwnTime(totals.Effort)
	effort.Add(others.Effort)
	return Stats{
		Wall:            time.Since(m.began),
		CPU:             time.Duration(effort.CPU),
		Overhead:        time.Duration(effort.Overhead),
		Hosts:           1 + others.Hosts,
		HostsLost:       others.Lost,
		Threads:         m.threads - totals.Parked + others.Threads,
		Conflicts:       int64(effort.Conflicts),
		Propagations:    int64(effort.Propagations),
		PeakMemoryBytes: max(m.peakMemory, ownMemory()+totals.PeakMemoryBytes),
		DroppedMessages: int64(effort.Dropped),
		Sharing: SharingStats{
			Rounds:   totals.Rounds.Rounds,
			Exported: int64(effort.Exported),
			Shared:   totals.Rounds.Shared,
			Filtered: totals.Rounds.Filtered,
			Imported: int64(effort.Imported),
		},
		Lockstep: LockstepStats{totals.Reckoning.Ticks, totals.Reckoning.Waited},
		Restarts: RestartStats{Crash: int(effort.Restarts), Memory: int(effort.MemoryRestarts)},
		Memory:   MemoryStats{BudgetBytes: totals.Budget.Bytes, BudgetSource: totals.Budget.Source},
	}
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
