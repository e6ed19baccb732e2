package cdcl

// Assumptions are the first decisions, one level each (Eén and Sörensson, 2003).
// When one is false, the decisions that imply its negation are the core.

type assumptions struct {
	given []int32
	lits  []lit
	core  []int32
}

func (s *Solver) assume(given []int32) {
	for _, l := range s.assumed.lits {
		s.flags[l.variable()] &^= frozen
	}
	s.declare(given)
	s.assumed.given = append(s.assumed.given[:0], given...)
	s.assumed.core = nil
	s.translateAssumptions()
	s.touch(s.assumed.lits, frozen)
}

func (s *Solver) translateAssumptions() {
	s.assumed.lits = s.assumed.lits[:0]
	for _, e := range s.assumed.given {
		s.assumed.lits = append(s.assumed.lits, s.names.toInternal(e))
	}
}

// decideAssumption reports false, and finds the core, if the next one is false.
func (s *Solver) decideAssumption() bool {
	switch l := s.assumed.lits[s.level]; s.value(l) {
	case isTrue:
		s.openLevel(l)
	case unassigned:
		s.assignDecision(l)
	default:
		s.assumed.core = []int32{s.assumed.given[s.level]}
		s.findDecisions([]lit{l})
		for _, v := range s.analysis.seen {
			if a := &s.vars[v]; a.reason == noClause {
				s.assumed.core = append(s.assumed.core, s.assumed.given[a.level-1])
			}
		}
		s.clearAnalysis()
		return false
	}
	return true
}

// findDecisions marks as seen all that the assigned literals depend on, and
// reports whether a learned clause is among the reasons.
func (s *Solver) findDecisions(lits []lit) (usedLearned bool) {
	a := &s.analysis
	var pair [1]lit
	for next := 0; ; next++ {
		for _, l := range lits {
			if v := s.assigned(l); v.marks == 0 && v.level != 0 {
				v.marks = seen
				a.seen = pushReserved(a.seen, l.variable())
			}
		}
		if next == len(a.seen) {
			return usedLearned
		}
		lits = nil
		if reason := s.vars[a.seen[next]].reason; reason != noClause {
			lits = s.reasonLits(reason, &pair)
			if !reason.isBinary() {
				s.ticks++
				usedLearned = usedLearned || s.clause(reason).is(redundant)
			}
		}
	}
}
