package walk

import (
	"slices"

	"github.com/shoalsat/shoal/internal/mem"
)

// pairs holds binary clauses for probSAT, as each literal's partners. They need
// no counters, so they take a quarter of the memory that other clauses would.
type pairs struct {
	partners []uint32
	end      []uint32 // of each literal's partners, after a leading 0
	broken   int      // how many are falsified
	// suspects has every falsified pair, and some that were satisfied again or repeat.
	suspects []uint64
}

func (p *pairs) of(l uint32) []uint32 { return p.partners[p.end[l]:p.end[l+1]] }

func (w *Walker) breakPair(a, b uint32) {
	w.pairs.broken++
	w.pairs.suspects = mem.Push(w.pool, w.pairs.suspects, uint64(min(a, b))<<32|uint64(max(a, b)))
}

func (w *Walker) pairHolds(pair uint64) bool {
	return w.holds(uint32(pair>>32))|w.holds(uint32(pair)) == 1
}

// takeBrokenPair returns a falsified pair at random. The caller must satisfy it.
func (w *Walker) takeBrokenPair() [2]uint32 {
	p := &w.pairs
	for {
		w.ticks++
		i, last := w.random.IntN(len(p.suspects)), len(p.suspects)-1
		pair := p.suspects[i]
		p.suspects[i], p.suspects = p.suspects[last], p.suspects[:last]
		if !w.pairHolds(pair) {
			return [2]uint32{uint32(pair >> 32), uint32(pair)}
		}
	}
}

// pruneSuspects keeps the list within a multiple of the falsified pairs.
func (w *Walker) pruneSuspects() {
	if p := &w.pairs; len(p.suspects) > 4*p.broken+64 {
		w.ticks += int64(len(p.suspects))
		p.suspects = slices.DeleteFunc(p.suspects, w.pairHolds)
		slices.Sort(p.suspects)
		p.suspects = slices.Compact(p.suspects)
	}
}
