package cluster

import (
	"time"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Formula is a conjunction of clauses. Build one with its Add method.
type Formula = cnf.Formula

// Model is a total assignment. Read it with its Satisfies method.
type Model = cnf.Model

// Status is the outcome of a solve.
type Status uint8

// The outcomes of a solve.
const (
	Unknown Status = iota
	Satisfiable
	Unsatisfiable
)

// String returns SAT, UNSAT or UNKNOWN.
func (s Status) String() string {
	switch s {
	case Satisfiable:
		return "SAT"
	case Unsatisfiable:
		return "UNSAT"
	default:
		return "UNKNOWN"
	}
}

// Options configure a solve. The zero value uses every CPU and the default portfolio.
type Options struct {
	// Threads is the number of solver threads; 0 means the CPUs this process may use.
	Threads int
	// ThreadsPerProcess is the most threads in one solver subprocess; 0 means 4.
	// No subprocess gets more than 64.
	ThreadsPerProcess int
	// Seed varies the threads' random choices.
	Seed uint64
	// Portfolio is a preset's name or a file's path; empty means the default preset.
	Portfolio string
	// Progress, if set, is called a few times a second once the search has begun.
	Progress func(Progress)
	// Warn, if set, is told of trouble that the solve survives, such as a crashed subprocess.
	// Calls of Progress and Warn never overlap, and none is made after Solve returns.
	Warn func(message string)
}

// Progress is a snapshot of a running solve.
type Progress struct {
	Threads   int
	Conflicts int64
	// VariablesLeft is the fewest variables that any thread has neither fixed nor eliminated.
	VariablesLeft int64
	// ClausesShared counts the clauses that rounds have delivered.
	ClausesShared int64
	// MemoryBytes is the resident memory of this process and its subprocesses.
	MemoryBytes int64
}

// Result is what a solve found.
type Result struct {
	Status Status
	// Model is set if the formula is satisfiable. It has been checked against every clause.
	Model Model
	// Winner names the configuration that found the answer.
	Winner string
	Stats  Stats
}

// Stats describe the effort of a solve.
type Stats struct {
	Wall time.Duration
	// CPU is the processor time of this process during the solve, and of its subprocesses.
	CPU time.Duration
	// Overhead is the part of CPU that went into sharing and supervision.
	Overhead     time.Duration
	Threads      int
	Conflicts    int64
	Propagations int64
	// PeakMemoryBytes covers this process and its subprocesses.
	PeakMemoryBytes int64
	Sharing         SharingStats
	Restarts        RestartStats
}

// SharingStats count rounds and clauses.
type SharingStats struct {
	// Rounds were completed by the root.
	Rounds int64
	// Exported clauses were offered by a thread.
	Exported int64
	// Shared clauses were broadcast by a round and passed its filter.
	Shared int64
	// Filtered clauses were broadcast, but had been shared recently.
	Filtered int64
	// Imported clauses were handed to a thread, by a round or directly; each thread counts.
	Imported int64
}

// RestartStats count the restarts of solver subprocesses by cause.
type RestartStats struct {
	Crash  int
	Memory int
}
