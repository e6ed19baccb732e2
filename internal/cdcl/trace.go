package cdcl

import (
	"slices"

	"github.com/shoalsat/shoal/internal/cnf"
)

// externalize is valid until its next call.
func (s *Solver) externalize(lits []lit) []int32 {
	s.outgoing = s.outgoing[:0]
	for _, l := range lits {
		s.outgoing = append(s.outgoing, s.names.toExternal(l))
	}
	return s.outgoing
}

func (s *Solver) traceAdd(lits []lit) {
	if s.tracer != nil {
		s.tracer.Add(s.externalize(lits))
	}
}

func (s *Solver) traceDelete(lits []lit) {
	if s.tracer != nil && !s.refuted {
		s.tracer.Delete(s.externalize(lits))
	}
}

// traceByCases proves a clause that propagation confirms once the given
// variables have values, by proving it for each combination of them.
func (s *Solver) traceByCases(lits []lit, cases []variable) {
	if len(cases) == 0 {
		s.traceAdd(lits)
		return
	}
	n := len(lits)
	split := append(slices.Clone(lits), noLit)
	for sign := range lit(2) {
		split[n] = cases[0].positive() ^ sign
		s.traceByCases(split, cases[1:])
	}
	s.traceAdd(lits)
	for sign := range lit(2) {
		split[n] = cases[0].positive() ^ sign
		s.traceDelete(split)
	}
}

// journalImports reports clauses, each ended by 0, that an earlier solver had.
func (s *Solver) journalImports(literals []int32) {
	if s.journal != nil {
		for clause := range (&cnf.Formula{Literals: literals}).All() {
			s.journal.Import(clause)
		}
	}
}
