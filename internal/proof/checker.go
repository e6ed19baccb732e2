package proof

import (
	"fmt"
	"math"
	"slices"
)

// Checker verifies a proof as it is produced. After the first bad step it
// ignores all others. It keeps no slice that it is given, and is not safe for
// concurrent use.
//
// An assignment that propagation once derived without assumptions stays for
// ever, as a unit clause, even when the clauses behind it are deleted.
type Checker struct {
	propagator
	store     store
	variables map[int32]literal // the positive literal of each variable seen
	pivots    map[int32]bool    // variables that a RAT step has constrained
	scratch   []literal
	steps     int
	refuted   bool
	err       error
}

// NewChecker returns a checker for the empty formula.
func NewChecker() *Checker {
	return &Checker{
		store:     store{byHash: map[uint64][]*clause{}},
		variables: map[int32]literal{},
		pivots:    map[int32]bool{},
	}
}

// Err describes the first bad step, or is nil. Steps are numbered from 1, and
// input clauses do not count.
func (c *Checker) Err() error { return c.err }

// Refuted reports whether the empty clause was accepted or is an input.
func (c *Checker) Refuted() bool { return c.refuted }

// AddInput extends the formula by clauses that each end in 0. It may be called
// at any time, but not with a variable that was the pivot of a RAT step.
func (c *Checker) AddInput(literals []int32) {
	for len(literals) > 0 && c.err == nil {
		end := slices.Index(literals, 0)
		switch {
		case end < 0:
			c.err = fmt.Errorf("input clause %v: no closing 0", literals)
		case !wellFormed(literals[:end]):
			c.err = fmt.Errorf("input clause %v: %s", literals[:end], malformed)
		case c.mentionsPivot(literals[:end]):
			c.err = fmt.Errorf("input clause %v: %s", literals[:end], reusesPivot)
		default:
			c.accept(c.normalise(literals[:end]))
			literals = literals[end+1:]
		}
	}
}

const (
	malformed   = "it holds a number that is no literal"
	reusesPivot = "it mentions the pivot of an earlier RAT step"
)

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

// Admits checks a step of a DRAT proof, which does not say why it holds, and adds its clause if it does.
func (c *Checker) Admits(clause []int32) bool {
	literals := c.normalise(clause)
	if !c.implies(literals) && (len(clause) == 0 || !c.impliesResolvents(literals, c.intern(clause[0]))) {
		return false
	}
	c.accept(literals)
	return true
}

// Forget is Delete as DRAT has it, where a clause that is not there is no fault.
func (c *Checker) Forget(clause []int32) { c.store.remove(c.normalise(clause)) }

// Inconsistent reports whether unit propagation alone refutes the clauses.
func (c *Checker) Inconsistent() bool { return c.inconsistent }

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

func (c *Checker) accept(literals []literal) {
	c.refuted = c.refuted || len(literals) == 0
	c.attach(c.store.insert(literals))
}

func (c *Checker) impliesResolvents(literals []literal, pivot literal) bool {
	// A false pivot stands for a unit clause that the store may no longer
	// hold. Its resolvent is the clause itself, which has failed already.
	if c.isFalse(pivot) {
		return false
	}
	resolvent := slices.Clone(literals)
	for _, partner := range c.store.containing(pivot.negated()) {
		resolvent = resolvent[:len(literals)]
		for _, other := range partner.literals {
			if other != pivot.negated() {
				resolvent = append(resolvent, other)
			}
		}
		if !c.implies(resolvent) {
			return false
		}
	}
	return true
}

func (c *Checker) mentionsPivot(clause []int32) bool {
	return slices.ContainsFunc(clause, func(l int32) bool { return c.pivots[max(l, -l)] })
}

func wellFormed(clause []int32) bool {
	return !slices.Contains(clause, 0) && !slices.Contains(clause, math.MinInt32)
}

// normalise returns the clause as a sorted set, valid until the next call.
func (c *Checker) normalise(clause []int32) []literal {
	c.scratch = c.scratch[:0]
	for _, external := range clause {
		c.scratch = append(c.scratch, c.intern(external))
	}
	slices.Sort(c.scratch)
	return slices.Compact(c.scratch)
}

func (c *Checker) intern(external int32) literal {
	variable := max(external, -external)
	positive, known := c.variables[variable]
	if !known {
		positive = c.newVariable()
		c.variables[variable] = positive
	}
	if external < 0 {
		return positive.negated()
	}
	return positive
}
