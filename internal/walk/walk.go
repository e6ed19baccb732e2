// Package walk is stochastic local search: it flips one variable at a time to
// reduce the number of falsified clauses. It can find a model, never refute.
//
// A literal is twice its variable, plus one if negated.
package walk

import (
	"math/rand/v2"

	"github.com/shoalsat/shoal/internal/mem"
)

// Algorithm chooses the variable to flip.
type Algorithm uint8

// The algorithms.
const (
	ProbSAT Algorithm = iota
	CCAnr
)

// support says how a clause is satisfied.
type support struct {
	count uint32
	// variables is the exclusive or of those with a true literal, so it names the
	// only one when count is 1.
	variables uint32
}

// Walker holds one formula for one run.
type Walker struct {
	// Best is the assignment to start from, and after Run the best one seen.
	Best []bool

	algorithm   Algorithm
	pairs       pairs
	literals    []uint32
	clauseStart []uint32 // one more than there are clauses
	occurrences []uint32
	occursStart []uint32 // by literal, and one more

	value     []bool
	supports  []support
	falsified []uint32
	place     []uint32 // of a falsified clause in that list
	// The variables flipped since Best was last brought up to date.
	changed   []uint32
	isChanged []bool

	ticks  int64
	pool   *mem.Pool
	random *rand.Rand
}

// New returns a walker for variables below the given number.
func New(pool *mem.Pool, algorithm Algorithm, variables int, random *rand.Rand) *Walker {
	return &Walker{
		Best:        mem.Make[bool](pool, variables),
		algorithm:   algorithm,
		pairs:       pairs{end: mem.Make[uint32](pool, 2*variables+1)},
		clauseStart: mem.Make[uint32](pool, 1),
		occursStart: mem.Make[uint32](pool, 2*variables+1),
		pool:        pool,
		random:      random,
	}
}

// Add adds a clause that is not empty and in which no variable repeats.
func (w *Walker) Add(clause []uint32) {
	w.literals = mem.Push(w.pool, w.literals, clause...)
	w.clauseStart = mem.Push(w.pool, w.clauseStart, uint32(len(w.literals)))
	for _, l := range clause {
		w.occursStart[l]++
	}
}

// AddPartners adds the binary clauses of a literal, by their other literals. Call
// it in ascending order of literals, and give each clause under both of its own.
func (w *Walker) AddPartners(l uint32, partners []uint32) {
	if w.algorithm == ProbSAT {
		w.pairs.partners = mem.Push(w.pool, w.pairs.partners, partners...)
		w.pairs.end[l+1] = uint32(len(w.pairs.partners))
		return
	}
	for _, partner := range partners {
		if l < partner {
			w.Add([]uint32{l, partner}) // CCAnr keeps a weight for every clause.
		}
	}
}

// Close frees the walker's memory.
func (w *Walker) Close() {
	for _, array := range []*[]uint32{
		&w.literals, &w.clauseStart, &w.occurrences, &w.occursStart, &w.falsified, &w.place, &w.changed,
		&w.pairs.partners, &w.pairs.end,
	} {
		mem.Free(w.pool, array)
	}
	for _, array := range []*[]bool{&w.Best, &w.value, &w.isChanged} {
		mem.Free(w.pool, array)
	}
	mem.Free(w.pool, &w.supports)
	mem.Free(w.pool, &w.pairs.suspects)
}

// stepper flips one variable, and returns it.
type stepper interface {
	step() uint32
	close()
}

// Run walks until a model is found, the ticks are used or proceed returns false, and returns how
// many clauses Best falsifies. It tells proceed of its ticks as it goes, set-up included.
func (w *Walker) Run(ticks int64, proceed func(used int64) bool) (falsified int) {
	const ticksPerReport = 1 << 16
	w.start()
	var search stepper
	if w.algorithm == CCAnr {
		search = newCCAnr(w)
	} else {
		search = newProbSAT(w)
	}
	defer search.close()
	fewest, reported := w.cost(), w.ticks
	limit, going := w.ticks+ticks, proceed(w.ticks)
	for going && fewest > 0 && w.ticks < limit {
		if v := search.step(); !w.isChanged[v] {
			w.isChanged[v], w.changed = true, append(w.changed, v)
		}
		if w.cost() < fewest {
			fewest = w.cost()
			for _, v := range w.changed {
				w.Best[v], w.isChanged[v] = w.value[v], false
			}
			w.changed = w.changed[:0]
		}
		if w.ticks-reported >= ticksPerReport {
			going, reported = proceed(w.ticks-reported), w.ticks
		}
	}
	proceed(w.ticks - reported)
	return fewest
}

// cost is the number of falsified clauses.
func (w *Walker) cost() int { return len(w.falsified) + w.pairs.broken }

// holds is 1 for a true literal and 0 for a false one.
func (w *Walker) holds(l uint32) uint32 {
	value := uint32(0)
	if *mem.At(w.value, l>>1) {
		value = 1
	}
	return value ^ l&1
}

func (w *Walker) start() {
	variables, clauses := len(w.Best), len(w.clauseStart)-1
	w.value = mem.Push(w.pool, nil, w.Best...)
	w.isChanged, w.changed = mem.Make[bool](w.pool, variables), mem.Make[uint32](w.pool, variables)[:0]
	w.supports, w.place = mem.Make[support](w.pool, clauses), mem.Make[uint32](w.pool, clauses)
	w.falsified = mem.Make[uint32](w.pool, clauses)[:0]
	w.occurrences = mem.Make[uint32](w.pool, len(w.literals))
	// The counts become the ends of the lists, and filling moves them to the starts.
	for l := 1; l < len(w.occursStart); l++ {
		w.occursStart[l] += w.occursStart[l-1]
		w.pairs.end[l] = max(w.pairs.end[l], w.pairs.end[l-1])
	}
	for c := range uint32(clauses) {
		s := &w.supports[c]
		for _, l := range w.clause(c) {
			w.occursStart[l]--
			w.occurrences[w.occursStart[l]] = c
			if w.holds(l) == 1 {
				s.count++
				s.variables ^= l >> 1
			}
		}
		if s.count == 0 {
			w.falsify(c)
		}
	}
	w.ticks += int64(len(w.literals) + len(w.pairs.partners))
}

func (w *Walker) clause(c uint32) []uint32 {
	start := *mem.At(w.clauseStart, c)
	return mem.Span(w.literals, start, *mem.At(w.clauseStart, c+1)-start)
}

func (w *Walker) occurring(l uint32) []uint32 {
	list := w.occurrences[w.occursStart[l]:w.occursStart[l+1]]
	w.ticks += 1 + int64(len(list))
	return list
}

// flip returns the literal that became true.
func (w *Walker) flip(v uint32) uint32 {
	w.value[v] = !w.value[v]
	if w.value[v] {
		return 2 * v
	}
	return 2*v + 1
}

func (w *Walker) falsify(c uint32) {
	w.place[c], w.falsified = uint32(len(w.falsified)), append(w.falsified, c)
}

func (w *Walker) satisfy(c uint32) {
	last := w.falsified[len(w.falsified)-1]
	w.falsified[w.place[c]], w.place[last] = last, w.place[c]
	w.falsified = w.falsified[:len(w.falsified)-1]
}
