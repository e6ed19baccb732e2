package schedule

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// While others wait, a job keeps its nodes for a turn: as long as it has run before,
// within these bounds. That keeps the cost of suspending small beside the work.
const (
	shortestTurn = time.Minute
	longestTurn  = 10 * time.Minute
)

// Queue is weighted fair queueing between priorities, and first come, first served
// within one. Only so many tickets can come before a given one, so no job starves.
type Queue struct {
	// clock is the latest ticket that was served, and last the latest given out for each priority.
	clock float64
	last  map[float64]float64
}

// Entry is a job's place in the queue. Set Priority, and keep RunTime up to date.
type Entry struct {
	Priority float64
	RunTime  time.Duration
	// Admitted says that the job is due at least one node.
	Admitted bool

	// ticket is 0 during a turn, which ends at the run time turnEnd.
	ticket  float64
	turnEnd time.Duration
}

// TurnIsOver reports whether the job would have to queue again if another waited.
func (e *Entry) TurnIsOver() bool { return e.Admitted && e.RunTime >= e.turnEnd }

// BeginTurn admits a job out of order, such as one that is found running.
func (e *Entry) BeginTurn() {
	e.Admitted, e.ticket, e.turnEnd = true, 0, e.RunTime+min(max(e.RunTime, shortestTurn), longestTurn)
}

// Admit chooses as many entries as there are nodes. Earlier ones win ties.
func (q *Queue) Admit(entries []*Entry, nodes int) {
	contested := len(entries) > nodes
	for _, e := range entries {
		if !e.Admitted && e.ticket == 0 {
			q.enter(e)
		}
	}
	for _, e := range entries {
		if contested && e.TurnIsOver() {
			q.enter(e)
		}
	}
	if contested {
		entries = slices.Clone(entries)
		slices.SortStableFunc(entries, func(a, b *Entry) int { return cmp.Compare(a.ticket, b.ticket) })
	}
	for i, e := range entries {
		if e.Admitted = i < nodes; e.Admitted && e.ticket != 0 {
			q.clock = max(q.clock, e.ticket)
			e.BeginTurn()
		}
	}
	maps.DeleteFunc(q.last, func(_, ticket float64) bool { return ticket <= q.clock })
}

func (q *Queue) enter(e *Entry) {
	if q.last == nil {
		q.last = map[float64]float64{}
	}
	e.ticket = max(q.clock, q.last[e.Priority]) + 1/e.Priority
	q.last[e.Priority] = e.ticket
}
