package symmetry

// Of a model and its symmetric images, the greatest in a lexicographic order is no less
// than any one image. So clauses that say this keep a model, for any symmetries, as long
// as all use one order (Crawford, Ginsberg, Luks and Roy, KR 1996).

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

// maxCompared cuts a comparison short, since later places seldom decide it.
const maxCompared = 50

// order has each variable once, as the literal whose truth makes a model greater.
type order struct {
	*mapping
	lits  []clausal.Lit
	ranks []int // by variable: the place in lits, plus one

	clauses []int32
	highest int32 // of the variables in use
}

func (o *order) rank(l clausal.Lit) int {
	if o.ranks[l.Variable()] == 0 {
		o.lits = append(o.lits, l)
		o.ranks[l.Variable()] = len(o.lits)
	}
	return o.ranks[l.Variable()]
}

// orderRows ranks what has no rank yet row by row, so that a later matrix over the same
// literals orders the columns in the same sense.
func (o *order) orderRows(rows matrix) {
	columns := make([]int, len(rows[0]))
	for column, l := range rows[0] {
		if columns[column] = column; reach(o.Formula, l) < reach(o.Formula, l.Not()) {
			for _, row := range rows {
				row[column] = row[column].Not()
			}
		}
	}
	slices.SortStableFunc(columns, func(a, b int) int { return reach(o.Formula, rows[0][b]) - reach(o.Formula, rows[0][a]) })
	firsts := map[clausal.Lit]int{}
	for _, row := range rows {
		first := len(o.ranks)
		for _, column := range columns {
			first = min(first, o.rank(row[column]))
		}
		firsts[row[0]] = first
	}
	slices.SortStableFunc(rows, func(a, b []clausal.Lit) int { return firsts[a[0]] - firsts[b[0]] })
	for i := 1; i < len(rows); i++ {
		o.demandNoLess(swap(rows[i-1], rows[i]))
	}
}

// demandNoLess has a new variable for each place, which is true if all before it are equal.
func (o *order) demandNoLess(p permutation) {
	o.load(p)
	o.Spend(20 * len(p))
	var ranks []int
	for _, next := range p {
		ranks = append(ranks, o.rank(next.from))
	}
	slices.Sort(ranks)
	var unequal []int32
	for compared, last := 0, (move{-1, -1}); len(ranks) > 0 && compared < maxCompared; ranks = ranks[1:] {
		l := o.lits[ranks[0]-1]
		image := o.image[l]
		if o.image[image] == l && o.rank(image) < ranks[0] {
			continue // The other half of the swap has been compared.
		}
		if last.from >= 0 {
			o.highest++
			o.add(unequal, o.Name(last.from), o.highest)
			o.add(unequal, -o.Name(last.to), o.highest)
			unequal = []int32{-o.highest}
		}
		if image == l.Not() {
			o.add(unequal, o.Name(l))
			return
		}
		o.add(unequal, o.Name(l), -o.Name(image))
		compared, last = compared+1, move{l, image}
	}
}

func (o *order) add(condition []int32, literals ...int32) {
	o.clauses = append(append(append(o.clauses, condition...), literals...), 0)
}
