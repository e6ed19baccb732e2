package job

import "time"

// Status is a service at one moment.
type Status struct {
	// Scheduler names the process that holds the lease, which it has since Elected.
	Scheduler string    `json:"scheduler"`
	Elected   time.Time `json:"elected_at"`
	Nodes     int       `json:"nodes"`
	Threads   int       `json:"threads"`
	// Jobs counts the jobs that are kept, by state.
	Jobs  map[State]int `json:"jobs"`
	Hosts []Host        `json:"hosts"`
	// NodeSeconds is counted from the election on.
	NodeSeconds NodeSeconds `json:"node_seconds"`
}

// NodeSeconds is the node time that jobs Wanted and could have had, that was
// Assigned to them, and in which a solver was Busy on them.
type NodeSeconds struct {
	Wanted   float64 `json:"wanted"`
	Assigned float64 `json:"assigned"`
	Busy     float64 `json:"busy"`
}

// Host is a process that solves for a service.
type Host struct {
	Name          string `json:"name"`
	Nodes         int    `json:"nodes"`
	AssignedNodes int    `json:"assigned_nodes"`
	Threads       int    `json:"threads"`
	// RunningThreads leaves out those that are idle or lack memory.
	RunningThreads   int    `json:"running_threads"`
	SuspendedSolvers int    `json:"suspended_solvers"`
	MemoryBytes      int64  `json:"memory_bytes"`
	BudgetBytes      int64  `json:"budget_bytes"`
	BudgetSource     string `json:"budget_source"`
	// Events are the memory guard's latest decisions, oldest first.
	Events []Event `json:"events"`
}

// Event is one decision of a memory guard.
type Event struct {
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
}

// Moment is how the threads were divided at one time.
type Moment struct {
	At time.Time `json:"at"`
	// Capacity is the threads of all hosts. Threads has those of the largest jobs by
	// their ids, and of all others under "".
	Capacity int            `json:"capacity"`
	Threads  map[string]int `json:"threads"`
}
