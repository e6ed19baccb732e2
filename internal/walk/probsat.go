package walk

// probSAT takes a falsified clause and flips one of its variables, with a
// probability that falls exponentially in the number of clauses that the flip
// would break (Balint and Schöning, SAT 2012). The best base grows with the
// length of the clauses.

import (
	"math"

	"github.com/shoalsat/shoal/internal/mem"
)

type probSAT struct {
	*Walker
	breaks []uint32 // by variable: the clauses that only it satisfies
	weight [64]float64
}

// baseByLength holds the bases for uniform random formulas.
var baseByLength = [...]float64{2, 2, 2, 2.5, 2.85, 3.7, 5.1, 5.4}

func newProbSAT(w *Walker) *probSAT {
	p := &probSAT{Walker: w, breaks: mem.Make[uint32](w.pool, len(w.value))}
	for _, s := range w.supports {
		if s.count == 1 {
			p.breaks[s.variables]++
		}
	}
	for l := range uint32(2 * len(w.value)) {
		if w.holds(l) == 1 {
			continue
		}
		for _, partner := range w.pairs.of(l) {
			p.breaks[partner>>1] += w.holds(partner)
			if w.holds(partner) == 0 && l < partner {
				w.breakPair(l, partner)
			}
		}
	}
	// Structured formulas often prefer the lowest base, so half of the runs use it.
	base := baseByLength[0]
	if w.random.IntN(2) == 0 {
		paired := len(w.pairs.partners)
		length := math.Round(float64(len(w.literals)+paired) / float64(max(1, len(w.supports)+paired/2)))
		base = baseByLength[min(int(length), len(baseByLength)-1)]
	}
	for breaks := range p.weight {
		p.weight[breaks] = math.Pow(base, -float64(breaks))
	}
	return p
}

func (p *probSAT) close() { mem.Free(p.pool, &p.breaks) }

func (p *probSAT) weightOf(l uint32) float64 { return p.weight[min(*mem.At(p.breaks, l>>1), 63)] }

func (p *probSAT) step() uint32 {
	var clause []uint32
	if i := p.random.IntN(p.cost()); i < len(p.falsified) {
		clause = p.clause(p.falsified[i])
	} else {
		pair := p.takeBrokenPair()
		clause = pair[:]
	}
	p.ticks += int64(len(clause))
	total := 0.0
	for _, l := range clause {
		total += p.weightOf(l)
	}
	left, v := p.random.Float64()*total, uint32(0)
	for _, l := range clause {
		v = l >> 1
		if left -= p.weightOf(l); left < 0 {
			break
		}
	}
	nowTrue := p.flip(v)
	p.update(v, nowTrue)
	p.updatePairs(v, nowTrue)
	return v
}

func (p *probSAT) update(v, nowTrue uint32) {
	supports, breaks := p.supports, p.breaks
	for _, c := range p.occurring(nowTrue) {
		s := mem.At(supports, c)
		if s.count == 0 {
			p.satisfy(c)
			breaks[v]++
		}
		*mem.At(breaks, v^(v^s.variables)&isOne(s.count)) += isOne(s.count)
		s.count++
		s.variables ^= v
	}
	for _, c := range p.occurring(nowTrue ^ 1) {
		s := mem.At(supports, c)
		s.count--
		s.variables ^= v
		if s.count == 0 {
			p.falsify(c)
			breaks[v]--
		}
		*mem.At(breaks, v^(v^s.variables)&isOne(s.count)) -= isOne(s.count)
	}
}

func (p *probSAT) updatePairs(v, nowTrue uint32) {
	breaks, gained, lost := p.breaks, p.pairs.of(nowTrue), p.pairs.of(nowTrue^1)
	p.ticks += int64(len(gained)+len(lost)) / 2
	mended := uint32(len(gained))
	for _, partner := range gained {
		holds := p.holds(partner)
		*mem.At(breaks, partner>>1) -= holds
		mended -= holds
	}
	breaks[v] += mended
	p.pairs.broken -= int(mended)
	for _, partner := range lost {
		if p.holds(partner) == 1 {
			*mem.At(breaks, partner>>1)++
		} else {
			breaks[v]--
			p.breakPair(nowTrue^1, partner)
		}
	}
	p.pruneSuspects()
}

// isOne is -1 for a count of one and 0 otherwise. It saves a branch that goes
// either way about as often.
func isOne(count uint32) uint32 { return uint32((uint64(count^1) - 1) >> 32) }
