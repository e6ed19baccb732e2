package cdcl

// Some formulas are satisfied by setting the variables in order, all true or all
// false, and following propagation. Trying that costs little.

// tryLuckyPhases leaves the model on the trail if it finds one.
func (s *Solver) tryLuckyPhases() bool {
	if !s.opts.lucky || len(s.assumed.lits) > 0 {
		return false
	}
	for attempt := 0; attempt < 4 && !s.halted(); attempt++ {
		if s.assignInOrder(attempt >= 2, lit(attempt&1)) {
			s.count.lucky++
			return true
		}
		s.retract(0)
	}
	return false
}

func (s *Solver) assignInOrder(backwards bool, sign lit) bool {
	// Nothing is learned, so many literals may fail down one long chain.
	limit := s.ticks + leastSearchTicks + 2*int64(len(s.arena)+len(s.watches.items))
	for i := variable(1); i < s.variables(); i++ {
		v := i
		if backwards {
			v = s.variables() - i
		}
		l := v.positive() | sign
		if s.value(l) == unassigned && (s.spent(limit) || !s.survives(l) && !s.survives(l.not())) {
			return false
		}
	}
	return true
}

// survives decides a literal, and takes it back if that ends in a conflict.
func (s *Solver) survives(l lit) bool {
	s.assignDecision(l)
	if s.propagate() == noClause {
		return true
	}
	s.retract(s.level - 1)
	return false
}
