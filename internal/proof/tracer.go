package proof

// Only tests use these methods. They make a Checker the engine's tracer, which is stricter
// than DRAT: each step says why it holds, and a deleted clause must exist. After the first
// bad step all others are ignored.

import "fmt"

// Refuted reports whether the empty clause was accepted or is an input.
func (c *Checker) Refuted() bool { return c.refuted }

// Add checks that the clause follows by reverse unit propagation, and adds it.
func (c *Checker) Add(clause []int32) {
	literals, ok := c.begin("add", clause)
	if !ok {
		return
	}
	if !c.implies(literals) {
		c.fail("add", clause, "it does not follow by unit propagation")
		return
	}
	c.accept(literals)
}

// AddRAT checks that the clause is a resolution asymmetric tautology on its
// first literal, and adds it.
func (c *Checker) AddRAT(clause []int32) {
	literals, ok := c.begin("add RAT", clause)
	if !ok {
		return
	}
	if len(clause) == 0 {
		c.fail("add RAT", clause, "it has no pivot")
		return
	}
	if !c.implies(literals) {
		if !c.impliesResolvents(literals, c.intern(clause[0])) {
			c.fail("add RAT", clause, "a resolvent on its first literal does not follow by unit propagation")
			return
		}
		c.pivots[max(clause[0], -clause[0])] = true
	}
	c.accept(literals)
}

// Import adds a clause on trust.
func (c *Checker) Import(clause []int32) {
	literals, ok := c.begin("import", clause)
	if !ok {
		return
	}
	if c.mentionsPivot(clause) {
		c.fail("import", clause, reusesPivot)
		return
	}
	c.accept(literals)
}

// Delete removes one copy of the clause, which is compared as a set.
func (c *Checker) Delete(clause []int32) {
	if literals, ok := c.begin("delete", clause); ok && !c.store.remove(literals) {
		c.fail("delete", clause, "there is no such clause")
	}
}

// Implies reports whether the clause follows by reverse unit propagation,
// without adding it.
func (c *Checker) Implies(clause []int32) bool {
	return wellFormed(clause) && c.implies(c.normalise(clause))
}

// begin counts a step and returns its clause, unless the proof has failed.
func (c *Checker) begin(action string, clause []int32) ([]literal, bool) {
	if c.err != nil {
		return nil, false
	}
	c.steps++
	if !wellFormed(clause) {
		c.fail(action, clause, malformed)
		return nil, false
	}
	return c.normalise(clause), true
}

func (c *Checker) fail(action string, clause []int32, cause string) {
	c.err = fmt.Errorf("proof step %d (%s %v): %s", c.steps, action, clause, cause)
}
