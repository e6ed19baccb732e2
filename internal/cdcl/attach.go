package cdcl

import "github.com/shoalsat/shoal/internal/mem"

// detach moves the binary clauses into the arena and drops all watches. It needs
// the root level, fully propagated.
func (s *Solver) detach() {
	for l := range s.literals() {
		for _, w := range s.watches.of(l) {
			if w.clause.isBinary() && l < w.blocker {
				s.allocate([]lit{l, w.blocker}, 0, 0)
			}
		}
	}
	s.ticks += int64(len(s.watches.items) / 8)
	s.watches.free(&s.pool)
	s.attached = false
	s.clean()
}

// attach makes the solver ready to search again, and propagates.
func (s *Solver) attach() {
	settled := len(s.trail)
	s.clean()
	if s.refuted {
		return
	}
	s.compact(settled)
	s.watchAll()
	s.attached = true
	s.analysis.reserve(&s.pool, len(s.vars))
	s.analysis.recent = [4]ref{}
	s.propagateRoot()
}

// clean takes the variables that are fixed or gone out of the clauses. Units that
// it finds on the way may stay in the clauses that it has passed.
func (s *Solver) clean() {
	state := &s.simplify
	if state.cleanedUnits == len(s.trail) && state.cleanedRemovals == s.count.eliminated {
		return
	}
	state.cleanedUnits, state.cleanedRemovals = len(s.trail), s.count.eliminated
	s.ticks += int64(len(s.arena) / 16)
	for r, c := range s.clauses() {
		if s.refuted {
			return
		}
		obsolete, shorter := false, false
		for _, l := range c.lits() {
			value := s.value(l)
			obsolete = obsolete || value == isTrue || c.is(redundant) && s.has(l.variable(), gone)
			shorter = shorter || value == isFalse
		}
		if obsolete {
			s.remove(r)
		} else if shorter {
			lits, _ := s.normalize(s.without(c.lits(), noLit))
			s.replace(r, lits)
		}
	}
}

// watchAll builds the watch lists, binary clauses first, and packs the arena
// with the learned clauses last.
func (s *Solver) watchAll() {
	w := &s.watches
	w.reset(&s.pool, len(s.values))
	for _, c := range s.clauses() {
		// Only watches of long clauses move, so only those need room to spare.
		for _, l := range c.lits()[:2] {
			mem.At(w.extents, l).capacity += 1 + bit(c.size > 2)
		}
	}
	w.layOut(&s.pool)
	var learned []uint32
	end := int(firstClause)
	for r, c := range s.clauses() {
		switch lits := c.lits(); {
		case len(lits) == 2:
			w.pushReserved(lits[0], watch{lits[1], binaryTag})
			w.pushReserved(lits[1], watch{lits[0], binaryTag})
		case c.is(redundant):
			learned = mem.Push(&s.pool, learned, s.words(r)...)
		default:
			end += copy(s.arena[end:], s.words(r))
		}
	}
	s.firstLearned = ref(end)
	s.arena = append(s.arena[:end], learned...)
	mem.Free(&s.pool, &learned)
	mem.Trim(&s.pool, s.arena)
	s.simplify.irredundant = s.dropDuplicateBinaries()
	for r, c := range s.clauses() {
		lits := c.lits()
		w.pushReserved(lits[0], watch{lits[1], r})
		w.pushReserved(lits[1], watch{lits[0], r})
		s.simplify.irredundant += int(bit(!c.is(redundant)))
	}
	s.ticks += int64(len(w.items))
}

// dropDuplicateBinaries needs lists of binary clauses only, and counts those left.
func (s *Solver) dropDuplicateBinaries() int {
	total := 0
	for l := range s.literals() {
		list := s.watches.of(l)
		kept, implied := list[:0], false
		for _, w := range list {
			if !s.marked(w.blocker) {
				s.marks[w.blocker] = true
				implied = implied || s.marked(w.blocker.not())
				kept = append(kept, w)
			} else if l < w.blocker {
				s.traceDelete([]lit{l, w.blocker})
			}
		}
		for _, w := range kept {
			s.marks[w.blocker] = false
		}
		s.watches.truncate(l, len(kept))
		total += len(kept)
		if implied {
			s.learnUnit(l)
		}
	}
	return total / 2
}
