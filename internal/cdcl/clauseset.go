package cdcl

import (
	"math/bits"
	"slices"

	"github.com/shoalsat/shoal/internal/mem"
)

// clauseSet finds a clause by its literals. Each variable has a small hash table
// of its own, for the clauses in which it is the highest. Clauses that are near
// each other in the formula are then near each other here, and lookups stay in cache.
type clauseSet struct {
	start []uint32 // of each variable's slots, and one more
	// A slot holds a reference, and hash bits in those that it leaves free; 0 if empty.
	slots    []uint32
	hashBits uint32
}

// newClauseSet returns an empty set with room for the clauses that belong.
func (s *Solver) newClauseSet(belongs func(*clause) bool) clauseSet {
	start := mem.Make[uint32](&s.pool, len(s.vars)+1)
	for _, c := range s.clauses() {
		if belongs(c) {
			start[slices.Max(c.lits()).variable()+1] += 2
		}
	}
	for v := 1; v < len(start); v++ {
		start[v] += start[v-1]
	}
	return clauseSet{start, mem.Make[uint32](&s.pool, int(start[len(start)-1])), ^uint32(0) << bits.Len(uint(len(s.arena)))}
}

func (set *clauseSet) free(pool *mem.Pool) {
	mem.Free(pool, &set.start)
	mem.Free(pool, &set.slots)
}

// lookUp reports whether the set has a clause of these literals. If not, and r is
// such a clause, it adds that.
func (s *Solver) lookUp(set *clauseSet, lits []lit, r ref) bool {
	s.ticks++
	hash, highest := uint64(0), noLit
	for _, l := range lits {
		hash, highest = hash+l.hash(), max(highest, l)
	}
	slots := set.slots[set.start[highest.variable()]:set.start[highest.variable()+1]]
	if len(slots) == 0 {
		return false
	}
	tag, i := uint32(hash)&set.hashBits, int(hash>>32*uint64(len(slots))>>32)
	for slots[i] != 0 {
		if slot := slots[i]; slot&set.hashBits == tag {
			if flips, ok := signFlips(lits, s.clause(ref(slot^tag)).lits()); ok && flips == 0 {
				return true
			}
		}
		if i++; i == len(slots) {
			i = 0
		}
	}
	if r != noClause {
		slots[i] = tag | uint32(r)
	}
	return false
}
