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
	// Structured formulas often prefer the lowest base, so half of the runs use it.
	base := baseByLength[0]
	if w.random.IntN(2) == 0 {
		length := math.Round(float64(len(w.literals)) / float64(max(1, len(w.supports))))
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
	clause := p.randomFalsified()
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
	p.update(v, p.flip(v))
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

// isOne is -1 for a count of one and 0 otherwise. It saves a branch that goes
// either way about as often.
func isOne(count uint32) uint32 { return uint32((uint64(count^1) - 1) >> 32) }
