// Package cube splits a formula into cubes, sets of assumptions that cover all assignments
// between them, and keeps account of those that are refuted (Heule, Kullmann, Wieringa and
// Biere, HVC 2011).
//
// No answer rests on that account. Once both halves of a cube are refuted, an engine is
// given their clauses and refutes the cube itself, up to the empty one.
package cube

import (
	"slices"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Task is a cube to refute or, failing that, to split.
type Task struct {
	ID   uint64
	Cube []int32
	// Lemmas are the clauses that refuted its halves, each ended by 0.
	Lemmas []int32
	// Ticks is the most to search for. With 0 it is split at once.
	Ticks int64
	// Depth is how many levels a split has. Backdoor asks for that splitter instead.
	Depth    int
	Backdoor bool
}

// Outcome is what came of a task. It has either a clause or a split.
type Outcome struct {
	ID    uint64
	Ticks int64
	// Clause follows from the formula, and has negations of some of the cube's literals.
	Clause []int32
	// Split is a tree in pre-order: a literal and the subtrees for it and its negation, or 0.
	Split []int32
}

// Request is all that a holder of tasks has to say, so one that is lost can be sent again.
type Request struct {
	Holder   uint64
	Outcomes []Outcome
	// Held are the tasks that it is still working on, and Room is how many more it wants.
	Held []uint64
	Room int
}

// Valid reports whether an engine can take the task.
func (t Task) Valid() bool {
	return !slices.ContainsFunc(t.Cube, func(literal int32) bool { return !cnf.IsLiteral(literal) }) &&
		(len(t.Lemmas) == 0 || t.Lemmas[len(t.Lemmas)-1] == 0) && t.Ticks >= 0 && 0 <= t.Depth && t.Depth <= firstDepth
}
