package counting

// The direct encoding of "at most k" has a clause for each k+1 of the literals.

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

const maxDirectLength = 6

type directSearch struct {
	*clausal.Formula
	// Any length of the members form a clause; parts are their numbers.
	members        []clausal.Lit
	length         int
	parts          []int
	chosen, sorted []clausal.Lit
}

// directBounds finds those with k of 2 or more, and marks their clauses.
func directBounds(f *clausal.Formula) (bounds []bound, covered []bool) {
	covered = make([]bool, f.Clauses())
	d := directSearch{Formula: f}
	for c := range f.Clauses() {
		clause := f.Clause(c)
		if f.Spend(2); covered[c] || len(clause) < 3 || len(clause) > maxDirectLength || f.Exhausted() {
			continue
		}
		if d.extend(clause); len(d.members) == len(clause) {
			continue
		}
		b := bound{most: len(clause) - 1}
		for _, l := range d.members {
			b.lits = append(b.lits, l.Not())
		}
		bounds, covered[c] = append(bounds, b), true
		for _, part := range d.parts {
			covered[part] = true
		}
	}
	return bounds, covered
}

// extend takes its candidates from the clauses that differ from this one in the last literal.
func (d *directSearch) extend(clause []clausal.Lit) {
	d.members, d.length, d.parts = append(d.members[:0], clause...), len(clause), d.parts[:0]
	rarest := slices.MinFunc(clause, func(a, b clausal.Lit) int { return len(d.Occurrences(a)) - len(d.Occurrences(b)) })
	if len(d.Occurrences(rarest)) < len(clause) {
		return
	}
	for _, c := range d.Occurrences(rarest) {
		other := d.Clause(int(c))
		if d.Spend(4); len(other) != len(clause) {
			continue
		}
		candidate, strangers := clausal.Lit(0), 0
		for _, l := range other {
			if !slices.Contains(clause, l) {
				candidate, strangers = l, strangers+1
			}
		}
		if known := len(d.parts); strangers == 1 && !slices.Contains(d.members, candidate) {
			if d.chosen = append(d.chosen[:0], candidate); d.completes(0) {
				d.members = append(d.members, candidate)
			} else {
				d.parts = d.parts[:known]
			}
		}
	}
}

// completes reports whether every way to fill up chosen from these members on is a clause.
func (d *directSearch) completes(from int) bool {
	if len(d.chosen) == d.length {
		d.sorted = append(d.sorted[:0], d.chosen...)
		part := d.Find(d.sorted)
		d.parts = append(d.parts, part)
		return part >= 0
	}
	for i, filled := from, len(d.chosen); i < len(d.members); i++ {
		if d.chosen = append(d.chosen[:filled], d.members[i]); !d.completes(i + 1) {
			return false
		}
	}
	return true
}
