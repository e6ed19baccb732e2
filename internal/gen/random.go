package gen

import (
	"math/rand/v2"
	"slices"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Random returns uniformly chosen clauses of k distinct variables each.
func Random(rng *rand.Rand, variables, clauses, k int) *cnf.Formula {
	f := &cnf.Formula{Variables: variables}
	for range clauses {
		f.Add(randomClause(rng, variables, k)...)
	}
	return f
}

// Planted is like Random, but keeps only clauses that a hidden assignment
// satisfies, so the formula is satisfiable at any density.
func Planted(rng *rand.Rand, variables, clauses, k int) *cnf.Formula {
	require(k > 0, "an empty clause cannot be satisfied")
	var hidden cnf.Model
	for variable := range int32(variables) {
		hidden.Set(randomSign(rng, variable+1))
	}
	f := &cnf.Formula{Variables: variables}
	for f.Clauses < clauses {
		if clause := randomClause(rng, variables, k); slices.ContainsFunc(clause, hidden.Satisfies) {
			f.Add(clause...)
		}
	}
	return f
}

// Mixed returns clauses of 1 to 12 literals, among them units, repeated
// literals, tautologies and repeated clauses. About four clauses a variable
// give both satisfiable and unsatisfiable formulas.
func Mixed(rng *rand.Rand, variables, clauses int) *cnf.Formula {
	require(variables > 0, "a clause needs a variable")
	f := &cnf.Formula{Variables: variables}
	var clause []int32
	for range clauses {
		if clause == nil || rng.IntN(25) > 0 {
			clause = randomClause(rng, variables, min(mixedLength(rng), variables))
			switch member := pick(rng, clause); rng.IntN(25) {
			case 0:
				clause = append(clause, member)
			case 1:
				clause = append(clause, -member)
			}
		}
		permute(rng, clause)
		f.Add(clause...)
	}
	return f
}

func mixedLength(rng *rand.Rand) int {
	switch percentile := rng.IntN(100); {
	case percentile < 2:
		return 1
	case percentile < 17:
		return 2
	case percentile < 77:
		return 3
	case percentile < 90:
		return 4
	default:
		return 5 + rng.IntN(7)
	}
}

// Shuffle returns a copy with variables renamed, signs flipped, and clauses
// and literals reordered. It has as many models as the original.
func Shuffle(rng *rand.Rand, f *cnf.Formula) *cnf.Formula {
	image := make([]int32, f.Variables+1)
	for from, to := range rng.Perm(f.Variables) {
		image[from+1] = randomSign(rng, int32(to+1))
	}
	clauses := slices.Collect(f.All())
	permute(rng, clauses)
	shuffled := &cnf.Formula{Variables: f.Variables}
	for _, clause := range clauses {
		clause = slices.Clone(clause)
		for i, literal := range clause {
			clause[i] = substitute(image, literal)
		}
		permute(rng, clause)
		shuffled.Add(clause...)
	}
	return shuffled
}

// substitute maps a literal through a table indexed by variable.
func substitute(image []int32, literal int32) int32 {
	if literal < 0 {
		return -image[-literal]
	}
	return image[literal]
}

func randomClause(rng *rand.Rand, variables, k int) []int32 {
	require(k <= variables, "a clause needs more variables than there are")
	clause := make([]int32, 0, k)
	for len(clause) < k {
		variable := 1 + rng.Int32N(int32(variables))
		if !slices.Contains(clause, variable) && !slices.Contains(clause, -variable) {
			clause = append(clause, randomSign(rng, variable))
		}
	}
	return clause
}

func randomSign(rng *rand.Rand, literal int32) int32 {
	return literal * (1 - 2*rng.Int32N(2))
}

func pick[T any](rng *rand.Rand, items []T) T { return items[rng.IntN(len(items))] }

func permute[T any](rng *rand.Rand, items []T) {
	rng.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
}

func require(condition bool, problem string) {
	if !condition {
		panic("gen: " + problem)
	}
}
