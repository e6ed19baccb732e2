package protocol

import (
	"math"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
)

const (
	// BeatInterval is the time between a host's heartbeats, and between its knocks.
	BeatInterval = 500 * time.Millisecond
	// SilenceLimit is how long a host may be silent before it counts as lost.
	SilenceLimit = 4 * time.Second
	// MaxThreads is the most threads on one host. It turns a slip of the finger
	// into an error, not into a host full of processes.
	MaxThreads    = 4096
	maxNameLength = 512
)

// Knock asks for an Invitation.
type Knock struct {
	Version uint64
	Host    HostID
}

// valid takes any version, since the reply is what tells the host.
func (k Knock) valid() bool { return k.Version != 0 && k.Host != 0 }

// Stage is how far a leader is.
type Stage uint64

// The stages of a leader.
const (
	Loading Stage = iota + 1
	Open
	// Stopped and Answered both end the solve.
	Stopped
	Answered
	// Service says that there is no leader, but a scheduler that takes reports.
	Service
)

// Invitation describes a solve. Its scope is zero until the leader has the formula.
type Invitation struct {
	Version   uint64
	Stage     Stage
	Scope     clauseshare.Scope
	Seed      uint64
	Portfolio []byte
	// Proof is the id of the proof logs, or 0 if the hosts are to keep none.
	Proof uint64
	Cubes bool
}

func (i Invitation) valid() bool {
	return i.Version == Version && Loading <= i.Stage && i.Stage <= Service && (i.Stage != Open || subjectWord.MatchString(i.Scope.Job))
}

// Heartbeat is all that the leader needs to know of a host, so one is enough to
// bring a new leader up to date.
type Heartbeat struct {
	Version        uint64
	Scope          clauseshare.Scope
	Host           HostID
	Name           string
	Threads, Nodes uint64
	// Working says that the host searches, with the threads numbered from FirstThread.
	Working     bool
	FirstThread uint64
	// Parked threads do not run, for lack of memory.
	Parked uint64
	// Leaving marks the host's last heartbeat.
	Leaving bool
	Effort  Effort
}

func (h Heartbeat) valid() bool {
	return h.Version == Version && h.Host != 0 && len(h.Name) <= maxNameLength && h.FirstThread <= math.MaxInt32 &&
		1 <= h.Nodes && h.Nodes <= h.Threads && h.Threads <= MaxThreads && h.Parked <= h.Threads
}

// Effort totals the work of a host.
type Effort struct {
	Conflicts, Propagations uint64
	Exported, Imported      uint64
	// CPU and Overhead are in nanoseconds.
	CPU, Overhead                     uint64
	Restarts, MemoryRestarts, Dropped uint64
	// VariablesLeft is the fewest of any thread, or 0 if none has loaded the formula.
	VariablesLeft uint64
}

// Add counts another host in.
func (e *Effort) Add(other Effort) {
	e.Conflicts += other.Conflicts
	e.Propagations += other.Propagations
	e.Exported += other.Exported
	e.Imported += other.Imported
	e.CPU += other.CPU
	e.Overhead += other.Overhead
	e.Restarts += other.Restarts
	e.MemoryRestarts += other.MemoryRestarts
	e.Dropped += other.Dropped
	if e.VariablesLeft == 0 || 0 < other.VariablesLeft && other.VariablesLeft < e.VariablesLeft {
		e.VariablesLeft = other.VariablesLeft
	}
}

// Since returns the work that was done after an earlier reading.
func (e Effort) Since(earlier Effort) Effort {
	// A subprocess's exact time at its end may be a little less than its last report.
	less := func(now, then uint64) uint64 { return now - min(now, then) }
	return Effort{
		less(e.Conflicts, earlier.Conflicts), less(e.Propagations, earlier.Propagations),
		less(e.Exported, earlier.Exported), less(e.Imported, earlier.Imported),
		less(e.CPU, earlier.CPU), less(e.Overhead, earlier.Overhead),
		less(e.Restarts, earlier.Restarts), less(e.MemoryRestarts, earlier.MemoryRestarts),
		less(e.Dropped, earlier.Dropped), e.VariablesLeft,
	}
}
