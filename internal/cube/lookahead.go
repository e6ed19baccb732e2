package cube

// Looking ahead tries both values of the likely variables, and takes the one whose values
// both shorten the most clauses. A new binary clause counts by how much its literals would
// shorten in turn (Dubois and Dequen, IJCAI 2001).

import (
	"cmp"
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

const candidates = 40

type lookahead struct {
	*clausal.Formula
	*clausal.Propagator
	// weights say how many open clauses have the literal, with short ones counting for more.
	weights []float32
	// ranked are by occurrences, for when the ticks are used up.
	ranked []clausal.Lit
}

const none = clausal.Lit(-1)

// split appends a tree in pre-order.
func (l *lookahead) split(words []int32, depth int) []int32 {
	defer l.Undo(len(l.Trail))
	chosen := none
	if depth > 0 {
		chosen = l.choose()
	}
	if chosen == none {
		return append(words, 0)
	}
	return l.branch(words, chosen, func(words []int32) []int32 { return l.split(words, depth-1) })
}

// branch makes a leaf of each half that propagation refutes.
func (l *lookahead) branch(words []int32, lit clausal.Lit, below func([]int32) []int32) []int32 {
	words = append(words, l.Name(lit))
	for _, half := range [...]clausal.Lit{lit, lit.Not()} {
		before := len(l.Trail)
		if l.Assume(half) {
			words = below(words)
		} else {
			words = append(words, 0)
		}
		l.Undo(before)
	}
	return words
}

// choose returns none if the cube fails or leaves nothing open. It assigns the negations of failed literals.
func (l *lookahead) choose() clausal.Lit {
	for !l.Exhausted() {
		likely := l.likeliest(candidates)
		best, bestScore := none, float32(-1)
		for _, lit := range likely {
			if !l.IsOpen(lit) || l.Exhausted() {
				continue
			}
			positive, holds := l.try(lit)
			negative, opposite := l.try(lit.Not())
			switch score := (1 + positive) * (1 + negative); {
			case !holds && !l.Assume(lit.Not()), holds && !opposite && !l.Assume(lit):
				return none
			case holds && opposite && score > bestScore:
				best, bestScore = lit, score
			}
		}
		if len(likely) == 0 || best != none && l.IsOpen(best) {
			return best
		}
	}
	if at := slices.IndexFunc(l.ranked, l.IsOpen); at >= 0 {
		return l.ranked[at]
	}
	return none
}

// lengthWeights are by the number of open literals.
var lengthWeights = [...]float32{2: 3, 3: 1, 4: 0.3, 5: 0.1, 6: 0.03, 7: 0.01}

// openLength is 0 for a clause that is true.
func (l *lookahead) openLength(clause []clausal.Lit) (length int) {
	l.Spend(len(clause))
	for _, lit := range clause {
		if l.IsTrue(lit) {
			return 0
		}
		if !l.IsTrue(lit.Not()) {
			length++
		}
	}
	return min(length, len(lengthWeights)-1)
}

// likeliest also sets the weights.
func (l *lookahead) likeliest(count int) (lits []clausal.Lit) {
	clear(l.weights)
	for c := range l.Clauses() {
		weight := lengthWeights[l.openLength(l.Clause(c))]
		for _, lit := range l.Clause(c) {
			l.weights[lit] += weight
		}
	}
	for lit := clausal.Lit(0); int(lit) < len(l.weights); lit += 2 {
		if l.IsOpen(lit) && l.weights[lit]+l.weights[lit.Not()] > 0 {
			lits = append(lits, lit)
		}
	}
	l.Spend(20 * len(lits))
	score := func(lit clausal.Lit) float32 { return (1 + l.weights[lit]) * (1 + l.weights[lit.Not()]) }
	slices.SortFunc(lits, func(a, b clausal.Lit) int { return cmp.Compare(score(b), score(a)) })
	return lits[:min(count, len(lits))]
}

func (l *lookahead) try(lit clausal.Lit) (score float32, holds bool) {
	before := len(l.Trail)
	defer l.Undo(before)
	if !l.Assume(lit) {
		return 0, false
	}
	for _, implied := range l.Trail[before:] {
		score++
		for _, c := range l.Occurrences(implied.Not()) {
			clause := l.Clause(int(c))
			length := l.openLength(clause)
			weight := lengthWeights[length]
			for i := 0; length == 2 && i < len(clause); i++ {
				if l.IsOpen(clause[i]) {
					weight *= l.weights[clause[i].Not()]
				}
			}
			score += weight
		}
	}
	return score, true
}
