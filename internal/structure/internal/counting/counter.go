package counting

// A sequential counter, a totalizer or a sorting network is a connected group of
// variables of its own. The wanted literals next to it are what it may be counting, and
// unit propagation tells how many of them it allows.

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

// maxCounted keeps the number of subsets within reach.
const maxCounted = 8

func (r *recovery) isHelper(l clausal.Lit) bool { return !r.wanted[l] && !r.wanted[l.Not()] }

func (r *recovery) findCounters() {
	groups := clausal.NewGroups(r.Variables())
	for c := range r.Clauses() {
		clause := r.Clause(c)
		r.Spend(2 * len(clause))
		first := slices.IndexFunc(clause, r.isHelper)
		for _, l := range clause {
			if r.isHelper(l) {
				groups.Join(l.Variable(), clause[first].Variable())
			}
		}
	}
	inputs := make([][]clausal.Lit, r.Variables())
	for c := range r.Clauses() {
		clause := r.Clause(c)
		r.Spend(len(clause))
		helper := slices.IndexFunc(clause, r.isHelper)
		for _, l := range clause {
			if helper >= 0 && r.wanted[l.Not()] {
				group := groups.Find(clause[helper].Variable())
				inputs[group] = append(inputs[group], l.Not())
			}
		}
	}
	for _, lits := range inputs {
		slices.Sort(lits)
		lits = slices.Compact(lits)
		// Bounds of one are found as exclusions.
		if most := r.guessBound(lits); most > 1 && most <= maxCounted && most < len(lits) && r.allowsAtMost(lits, most) {
			r.bounds = append(r.bounds, bound{lits, most})
		}
	}
}

// guessBound counts the literals that it can make true one after another.
func (r *recovery) guessBound(lits []clausal.Lit) (most int) {
	defer r.Undo(0)
	for i, l := range lits {
		if i > 0 && l == lits[i-1].Not() || most > maxCounted || r.Exhausted() {
			return 0
		}
		if before := len(r.Trail); r.Assume(l) {
			most++
		} else {
			r.Undo(before)
		}
	}
	return most
}

// allowsAtMost tries every way to make more of them true.
func (r *recovery) allowsAtMost(lits []clausal.Lit, most int) bool {
	r.Spend(len(lits))
	for i, l := range lits[:max(len(lits)-most, 0)] {
		before := len(r.Trail)
		holds := !r.Assume(l) || most > 0 && !r.Exhausted() && r.allowsAtMost(lits[i+1:], most-1)
		if r.Undo(before); !holds {
			return false
		}
	}
	return true
}
