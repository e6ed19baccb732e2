// Package symmetry finds permutations of literals that leave a formula as it is, and
// writes clauses that keep one of each set of symmetric models.
package symmetry

import (
	"math"
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
	"github.com/shoalsat/shoal/internal/cnf"
)

const (
	// MaxWords is that of the largest formula whose vertices can be numbered.
	MaxWords = 1 << (vertexBits - 2)
	// leastBits makes up for the eliminated variables that the clauses bring back.
	leastBits = 2.5
	// A step may take leastTicks, and ticksPerLiteral for each literal of the formula.
	leastTicks, ticksPerLiteral = 20_000_000, 1000
)

// Breaking is a set of clauses that keeps a formula satisfiable if it is.
type Breaking struct {
	// Clauses are each ended by 0. They may have new variables, right above the formula's.
	Clauses []int32
	// Bits is the binary logarithm of the number of symmetries that were found.
	Bits float64
}

// Break returns no clauses unless most variables have symmetric twins: the symmetries of
// a few gates shorten no search.
func Break(f *clausal.Formula) Breaking {
	if f.Variables() == 0 {
		return Breaking{}
	}
	budget := leastTicks + ticksPerLiteral*int64(f.Size())
	f.Begin(budget, false)
	p := newPartition(newGraph(f))
	alone := 0
	for l := range int32(f.Literals()) {
		if p.isAlone(l) {
			alone++
		}
	}
	if 2*alone > f.Literals() {
		return Breaking{}
	}
	f.Begin(budget, true)
	base, m := chooseBase(p), newMapping(f)
	f.Begin(budget, true)
	findGenerators(p, m, base)
	if 2*movedVariables(f, base) < f.Variables() {
		return Breaking{}
	}
	f.Begin(budget, true)
	if b := breakAlong(m, base); b.Bits >= leastBits {
		return b
	}
	return Breaking{}
}

func movedVariables(f *clausal.Formula, base []level) (count int) {
	moved := make([]bool, f.Variables())
	for _, at := range base {
		for _, next := range slices.Concat(at.generators...) {
			if !moved[next.from.Variable()] {
				moved[next.from.Variable()], count = true, count+1
			}
		}
	}
	return count
}

// breakAlong fixes the first literals of the base, and orders by the symmetries that leave those.
func breakAlong(m *mapping, base []level) (b Breaking) {
	o := order{mapping: m, ranks: make([]int, m.Variables()), highest: m.Highest}
	for _, at := range base {
		b.Bits += math.Log2(float64(at.orbit))
	}
	for ; len(base) > 0 && base[0].rivals != nil; base = base[1:] {
		o.add(nil, m.Name(base[0].lit))
	}
	var generators []permutation
	for _, at := range base {
		generators = append(generators, at.generators...)
	}
	matrices, rest := findMatrices(m, generators)
	slices.SortStableFunc(matrices, func(a, b matrix) int { return len(b)*len(b[0]) - len(a)*len(a[0]) })
	for _, rows := range matrices {
		o.orderRows(rows)
	}
	for _, at := range base {
		o.rank(at.lit)
	}
	for _, p := range rest {
		o.demandNoLess(p)
	}
	if o.highest <= cnf.MaxVariable {
		b.Clauses = o.clauses
	}
	return b
}
