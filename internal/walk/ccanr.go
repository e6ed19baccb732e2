package walk

// CCAnr flips the variable that gains the most clause weight, among those whose
// surroundings changed since their last flip. At a local minimum it makes the
// falsified clauses heavier and flips the oldest variable of one of them. When
// weights grow large they are smoothed (Cai, Luo and Su, SAT 2015).

import "github.com/shoalsat/shoal/internal/mem"

const (
	smoothAbove = 50 // mean weight
	// maxSample bounds the candidates that one step compares.
	maxSample = 64
)

type ccanrVariable struct {
	gain      int64 // the weight that a flip would satisfy, less what it would break
	flippedAt int64
	disturbed bool
	listed    bool
}

type ccanr struct {
	*Walker
	variables   []ccanrVariable
	weights     []int64
	totalWeight int64
	// promising holds every disturbed variable with a gain, and stale entries.
	promising []uint32
	steps     int64
}

func newCCAnr(w *Walker) *ccanr {
	c := &ccanr{
		Walker:    w,
		variables: mem.Make[ccanrVariable](w.pool, len(w.value)),
		weights:   mem.Make[int64](w.pool, len(w.supports)),
		promising: mem.Make[uint32](w.pool, len(w.value))[:0],
	}
	for v := range c.variables {
		c.variables[v].disturbed = true
	}
	c.reweigh(func(int64) int64 { return 1 })
	return c
}

func (c *ccanr) close() {
	mem.Free(c.pool, &c.variables)
	mem.Free(c.pool, &c.weights)
	mem.Free(c.pool, &c.promising)
}

func (c *ccanr) reweigh(change func(weight int64) int64) {
	for v := range c.variables {
		c.variables[v].gain = 0
	}
	c.totalWeight = 0
	for clause, s := range c.supports {
		weight := change(c.weights[clause])
		c.weights[clause] = weight
		c.totalWeight += weight
		switch s.count {
		case 0:
			c.creditAll(uint32(clause), weight, false)
		case 1:
			c.credit(s.variables, -weight, false)
		}
	}
	c.ticks += int64(len(c.supports))
}

func (c *ccanr) credit(v uint32, weight int64, disturb bool) {
	state := &c.variables[v]
	state.gain += weight
	state.disturbed = state.disturbed || disturb
	if state.gain > 0 && state.disturbed && !state.listed {
		state.listed, c.promising = true, append(c.promising, v)
	}
}

func (c *ccanr) creditAll(clause uint32, weight int64, disturb bool) {
	literals := c.clause(clause)
	c.ticks += int64(len(literals))
	for _, l := range literals {
		c.credit(l>>1, weight, disturb)
	}
}

func (c *ccanr) step() uint32 {
	v, found := c.bestPromising()
	if !found {
		v = c.escape()
	}
	gain, nowTrue := c.variables[v].gain, c.flip(v)
	for _, clause := range c.occurring(nowTrue) {
		s := &c.supports[clause]
		switch s.count {
		case 0:
			c.satisfy(clause)
			c.creditAll(clause, -c.weights[clause], true)
		case 1:
			c.credit(s.variables, c.weights[clause], true)
		}
		s.count++
		s.variables ^= v
	}
	for _, clause := range c.occurring(nowTrue ^ 1) {
		s := &c.supports[clause]
		s.count--
		s.variables ^= v
		switch s.count {
		case 0:
			c.falsify(clause)
			c.creditAll(clause, c.weights[clause], true)
		case 1:
			c.credit(s.variables, -c.weights[clause], true)
		}
	}
	c.steps++
	state := &c.variables[v]
	state.gain, state.disturbed, state.flippedAt = -gain, false, c.steps
	return v
}

func (c *ccanr) better(v, other uint32) bool {
	a, b := &c.variables[v], &c.variables[other]
	return a.gain > b.gain || a.gain == b.gain && a.flippedAt < b.flippedAt
}

func (c *ccanr) bestPromising() (best uint32, found bool) {
	for i, compared := len(c.promising)-1, 0; i >= 0 && compared < maxSample; i-- {
		c.ticks++
		v := c.promising[i]
		if state := &c.variables[v]; state.gain <= 0 || !state.disturbed {
			last := len(c.promising) - 1
			state.listed, c.promising[i], c.promising = false, c.promising[last], c.promising[:last]
			continue
		}
		if compared++; !found || c.better(v, best) {
			best, found = v, true
		}
	}
	return best, found
}

func (c *ccanr) escape() uint32 {
	for _, clause := range c.falsified {
		c.weights[clause]++
		c.creditAll(clause, 1, false)
	}
	c.totalWeight += int64(len(c.falsified))
	if mean := c.totalWeight / int64(len(c.weights)); mean > smoothAbove {
		c.reweigh(func(weight int64) int64 { return (3*weight + 7*mean) / 10 })
	}
	clause := c.clause(c.falsified[c.random.IntN(len(c.falsified))])
	oldest := clause[0] >> 1
	for _, l := range clause {
		if c.variables[l>>1].flippedAt < c.variables[oldest].flippedAt {
			oldest = l >> 1
		}
	}
	return oldest
}
