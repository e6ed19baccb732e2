package cdcl

// A binary clause is transitive if other binary clauses lead from the negation
// of one of its literals to the other. Removing it changes no propagation, and
// leaves elimination fewer clauses to resolve (Heule, Järvisalo and Biere, LPAR
// 2010).

const transitiveEffort = 20

func (s *Solver) reduceTransitively() {
	if !s.opts.transitive || s.halted() {
		return
	}
	limit := s.ticks + s.allowance(&s.simplify.transitive, transitiveEffort)
	next := &s.simplify.transitiveNext
	for range s.literals() {
		*next = (*next + 1) % s.literals()
		a := *next
		for i := len(s.watches.of(a)) - 1; i >= 0; i-- {
			if s.spent(limit) {
				return
			}
			w := s.watches.of(a)[i]
			if w.clause.isBinary() && a < w.blocker && s.value(a) == unassigned &&
				s.value(w.blocker) == unassigned && s.reachesOtherwise(a, w.blocker) {
				s.count.transitive++
				s.removeBinary(a, w.blocker)
			}
		}
	}
}

// reachesOtherwise searches from the negation of a to b without their clause.
func (s *Solver) reachesOtherwise(a, b lit) (found bool) {
	reached := s.scratch[:0]
	reached = append(reached, a.not())
	s.marks[a.not()] = true
	for i := 0; i < len(reached) && !found; i++ {
		falsified := reached[i].not()
		list := s.watches.of(falsified)
		s.ticks += 1 + int64(len(list)>>3)
		for _, w := range list {
			itself := falsified == a && w.blocker == b || falsified == b && w.blocker == a
			if w.clause.isBinary() && !itself && !s.marked(w.blocker) && s.value(w.blocker) == unassigned {
				s.marks[w.blocker] = true
				reached = append(reached, w.blocker)
				found = found || w.blocker == b
			}
		}
	}
	s.unmark(reached)
	s.scratch = reached
	return found
}
