package parity

// A variable that occurs only in parity constraints can always take the value that its
// equation needs. So the formula is as satisfiable as the rest of it together with what
// the constraints say of the other variables.

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gf2"
)

// Reduction is that rest. It is made only if it has at most half of the formula's literals.
type Reduction struct {
	// Clauses are each ended by 0. The Systems are as in Result, but the clauses do not imply them.
	Clauses []int32
	Systems [][]int32

	fixed  []int32
	solved []solvedSystem
}

// solvedSystem has the equations that start at inner variables, in reduced form.
type solvedSystem struct {
	names     []int32 // by column
	equations []gf2.Equation
}

// startReduction takes the clauses that have only outer variables.
func (a *analysis) startReduction() *Reduction {
	r := &Reduction{fixed: a.Fixed}
	for c := range a.Clauses() {
		clause := a.Clause(c)
		if a.Spend(len(clause)); !slices.ContainsFunc(clause, func(l clausal.Lit) bool { return !a.outer[l.Variable()] }) {
			r.Clauses = append(append(r.Clauses, a.Names(clause)...), 0)
		}
		if 2*len(r.Clauses) > a.Size()+a.Clauses() {
			return nil
		}
	}
	return r
}

// Extend turns a model of the clauses into one of the formula.
func (r *Reduction) Extend(model cnf.Model) cnf.Model {
	model = slices.Clone(model)
	for _, literal := range r.fixed {
		model.Set(literal)
	}
	for _, system := range r.solved {
		for _, e := range system.equations {
			name, odd := system.names[e.Next(0)], e.Odd
			model.Set(-name)
			for column := range e.Columns() {
				odd = odd != model.Satisfies(system.names[column])
			}
			if odd {
				model.Set(name)
			}
		}
	}
	return model
}
