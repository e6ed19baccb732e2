package cdcl

// A generation is the input with clauses that keep it satisfiable but do not follow from
// it. Its models are models of the input, so it may import any clause of the input's
// solvers. What it exports ends in its mark, and only solvers with that mark take it.

import (
	"encoding/binary"
	"errors"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Generation is what Descend takes.
type Generation struct {
	// Tag is a hash of the input and of Clauses.
	Tag [32]byte
	// Clauses are each ended by 0. Their variables above Highest are left out of models.
	Clauses []int32
	Highest int32
}

// firstMark is above every variable, the invented ones included.
const firstMark = 1 << 30

// lineage is zero for a solver of the input itself.
type lineage struct{ mark, highest int32 }

var errTracedDescent = errors.New("a generation has no proof")

// Descend moves the solver to a generation, with all that it has learned. It does nothing
// if the solver is in one. Afterwards the formula must not grow, nor anything be assumed.
func (s *Solver) Descend(g Generation) error {
	switch {
	case s.tracer != nil:
		return errTracedDescent
	case s.Descended():
		return nil
	}
	s.lineage = lineage{firstMark | int32(binary.LittleEndian.Uint32(g.Tag[:])>>2), g.Highest}
	return s.AddClauses(g.Clauses)
}

// Descended reports whether the solver is in a generation, by Descend or by Resume.
func (s *Solver) Descended() bool { return s.lineage.mark != 0 }

func (l lineage) sign(clause []int32) []int32 {
	if l.mark == 0 {
		return clause
	}
	return append(clause, l.mark)
}

// accept takes its own mark off. Any other stays, and is a literal that no solver knows.
func (l lineage) accept(clause []int32) []int32 {
	if last := len(clause) - 1; last >= 0 && clause[last] == l.mark {
		return clause[:last]
	}
	return clause
}

// mapBack turns a model of the generation into one of the input.
func (l lineage) mapBack(model cnf.Model) cnf.Model {
	if l.mark != 0 {
		return model.UpTo(l.highest)
	}
	return model
}
