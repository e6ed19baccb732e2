// Package parity recovers exclusive-or constraints from clauses, and solves them by
// Gaussian elimination. Resolution needs exponentially many steps for some such systems
// (Urquhart, JACM 1987).
package parity

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
	"github.com/shoalsat/shoal/internal/gf2"
)

const (
	recoveryTicks, eliminationTicks = 200_000_000, 300_000_000
	// The matrices may take leastBytes, and bytesPerLiteral for each literal of the formula.
	leastBytes, bytesPerLiteral = 8 << 20, 32
	// Search passes over all systems after each decision, so their rows and columns are bounded together.
	maxSearchWords = 1 << 13
)

// Result has the input's literals.
type Result struct {
	Refuted bool
	// Reduction may be nil.
	Reduction *Reduction
	// Implied has units and equivalences, as clauses that are each ended by 0.
	Implied []int32
	// Systems are worth propagating. Each has rows ended by 0, with an odd number of true literals.
	Systems [][]int32
}

type analysis struct {
	*clausal.Formula
	Result
	// outer marks the variables that occur in other clauses too.
	outer  []bool
	column []int // by variable, in its system
	// keptBytes are the reduction's matrices, and searchWords the size of the systems so far.
	keptBytes, searchWords int
}

// Analyse leaves out the systems that are too large.
func Analyse(f *clausal.Formula) Result {
	f.Begin(recoveryTicks, false)
	r := recovery{Formula: f, covered: make([]bool, f.Clauses())}
	constraints := r.constraints()
	a := analysis{Formula: f, outer: make([]bool, f.Variables()), column: make([]int, f.Variables())}
	size := 0
	for c, covered := range r.covered {
		if f.Spend(1); !covered {
			size += len(f.Clause(c))
			for _, l := range f.Clause(c) {
				a.outer[l.Variable()] = true
			}
		}
	}
	if 2*size <= f.Size() {
		a.Reduction = a.startReduction()
	}
	f.Begin(eliminationTicks, a.Reduction != nil)
	for _, system := range connected(f, constraints) {
		if !a.solve(system) {
			a.Reduction = nil
		}
		if a.Result.Refuted {
			return Result{Refuted: true}
		}
	}
	return a.Result
}

// connected splits the constraints into systems that share no variable, the smallest first.
func connected(f *clausal.Formula, constraints []constraint) (systems [][]constraint) {
	groups, places := clausal.NewGroups(f.Variables()), map[int]int{}
	for _, c := range constraints {
		f.Spend(20)
		for _, v := range c.variables {
			groups.Join(v, c.variables[0])
		}
	}
	for _, c := range constraints {
		group := groups.Find(c.variables[0])
		if _, known := places[group]; !known {
			places[group], systems = len(systems), append(systems, nil)
		}
		systems[places[group]] = append(systems[places[group]], c)
	}
	slices.SortStableFunc(systems, func(a, b []constraint) int { return len(a) - len(b) })
	return systems
}

// arrange puts the inner variables first. Then the equations that start after them say all
// that the system says of the outer ones.
func (a *analysis) arrange(system []constraint) (variables []int, inner int) {
	var all, outer []int
	for _, c := range system {
		all = append(all, c.variables...)
	}
	a.Spend(10 * len(all))
	slices.Sort(all)
	for _, v := range slices.Compact(all) {
		if a.outer[v] {
			outer = append(outer, v)
		} else {
			variables = append(variables, v)
		}
	}
	inner, variables = len(variables), append(variables, outer...)
	for column, v := range variables {
		a.column[v] = column
	}
	return variables, inner
}

// solve reports whether it got to the end.
func (a *analysis) solve(system []constraint) bool {
	variables, inner := a.arrange(system)
	bytes := len(system) * len(variables) / 8
	if a.keptBytes+bytes > leastBytes+bytesPerLiteral*a.Size() {
		return false
	}
	echelon := gf2.NewEchelon(len(variables))
	for _, c := range system {
		e := gf2.Equation{Row: gf2.NewRow(len(variables)), Odd: c.odd}
		for _, v := range c.variables {
			e.Flip(a.column[v])
		}
		a.Spend(10 + echelon.Insert(e)/4)
		if a.Result.Refuted = echelon.Contradictory; a.Result.Refuted || a.Exhausted() {
			return false
		}
	}
	for column := len(variables) - 1; column >= 0; column-- {
		if a.Spend(echelon.Reduce(column) / 4); a.Exhausted() {
			return false
		}
	}
	a.readOff(echelon, variables)
	equations := slices.DeleteFunc(echelon.Leading, func(e gf2.Equation) bool { return e.Row == nil })
	outerFrom, _ := slices.BinarySearchFunc(equations, inner, func(e gf2.Equation, column int) int { return e.Next(0) - column })
	solved, projected := equations[:outerFrom], equations[outerFrom:]
	if inner == 0 {
		return true
	}
	if outer := len(variables) - inner; len(projected) > 0 {
		words := len(projected)*len(gf2.NewRow(outer)) + outer
		if a.searchWords+words > maxSearchWords {
			return false
		}
		a.searchWords += words
	}
	rows := a.rows(projected, variables)
	if len(projected) > 1 { // Clauses propagate a lone equation just as well.
		a.Systems = append(a.Systems, rows)
	}
	if r := a.Reduction; r != nil {
		names := make([]int32, len(variables))
		for column, v := range variables {
			names[column] = a.literal(v, true)
		}
		r.solved, a.keptBytes = append(r.solved, solvedSystem{names, solved}), a.keptBytes+bytes
		if rows != nil {
			r.Systems = append(r.Systems, rows)
		}
	}
	return true
}

// readOff finds the leading variables that are constant, or differ from another by a constant.
func (a *analysis) readOff(echelon *gf2.Echelon, variables []int) {
	alike := map[uint64]int{}
	for column, e := range echelon.Leading {
		if e.Row == nil {
			continue
		}
		a.Spend(10 + len(e.Row))
		// The literal is true exactly if an even number of the other columns is.
		literal := a.literal(variables[column], e.Odd)
		var hash uint64
		e.Flip(column)
		for _, word := range e.Row {
			hash = clausal.Mix(hash, word)
		}
		twin, known := alike[hash]
		switch first := e.Next(0); {
		case first < 0:
			a.Implied = append(a.Implied, literal, 0)
		case e.Next(first+1) < 0:
			a.equate(literal, a.literal(variables[first], false))
		case known && differsOnlyIn(e.Row, echelon.Leading[twin].Row, twin):
			a.equate(literal, a.literal(variables[twin], echelon.Leading[twin].Odd))
		default:
			alike[hash] = column
		}
		e.Flip(column)
	}
}

func differsOnlyIn(row, other gf2.Row, column int) bool {
	row.Flip(column)
	defer row.Flip(column)
	return slices.Equal(row, other)
}

func (a *analysis) literal(variable int, positive bool) int32 {
	if positive {
		return a.Name(clausal.Positive(variable))
	}
	return -a.Name(clausal.Positive(variable))
}

func (a *analysis) equate(x, y int32) { a.Implied = append(a.Implied, x, -y, 0, -x, y, 0) }

func (a *analysis) rows(equations []gf2.Equation, variables []int) (rows []int32) {
	for _, e := range equations {
		positive := e.Odd
		for column := range e.Columns() {
			rows, positive = append(rows, a.literal(variables[column], positive)), true
		}
		rows = append(rows, 0)
	}
	a.Spend(len(rows))
	return rows
}
