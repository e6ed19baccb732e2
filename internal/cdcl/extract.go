package cdcl

// Gate extraction recovers the circuit that a formula encodes, for congruence
// closure. It puts the short clauses in a hash table, and takes each clause as a
// possible part of a gate whose other clauses it looks up.

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/shoalsat/shoal/internal/mem"
)

type gateKind uint8

const (
	andGate gateKind = iota
	xorGate
	iteGate // its inputs are the condition, then and else
	// copyGate arises from the others: the output equals the one input.
	copyGate
)

type gate struct {
	output     lit
	start, end uint32 // in the circuit's inputs
	kind       gateKind
	queued     bool
}

type circuit struct {
	gates  []gate
	inputs []lit
}

// branch says that output equals input unless a literal is true.
type branch struct{ output, unless, input lit }

const (
	maxAndInputs = 10_000
	// maxBranches bounds the if-then-else gates of one output and condition.
	maxBranches = 4
	// extractTicksPerWord bounds extraction by the size of the formula.
	extractTicksPerWord = 10
)

type extractor struct {
	*Solver
	circuit
	short clauseSet
	// How many binary clauses, and how many other short ones, each literal is in.
	binaries, shorts []uint32
	branches         []branch
	wanted           []lit
}

func (s *Solver) extractCircuit() circuit {
	x := extractor{Solver: s}
	x.indexShortClauses()
	limit := s.ticks + leastSearchTicks + extractTicksPerWord*int64(len(s.arena))
	for _, c := range s.clauses() {
		if c.is(redundant) || c.size == 2 || c.size > maxAndInputs || s.spent(limit) {
			continue
		}
		lits := c.lits()
		x.extractAnds(lits)
		if len(lits) <= maxXorInputs+1 {
			x.extractXors(lits)
		}
		if len(lits) == 3 {
			x.extractBranches(lits)
		}
	}
	x.pairBranches()
	x.short.free(&s.pool)
	mem.Free(&s.pool, &x.binaries)
	mem.Free(&s.pool, &x.shorts)
	mem.Free(&s.pool, &x.branches)
	return x.circuit
}

// indexShortClauses also removes their duplicates.
func (x *extractor) indexShortClauses() {
	x.binaries, x.shorts = mem.Make[uint32](&x.pool, len(x.values)), mem.Make[uint32](&x.pool, len(x.values))
	isShort := func(c *clause) bool { return !c.is(redundant) && c.size <= maxXorInputs+1 }
	x.short = x.newClauseSet(isShort)
	for r, c := range x.clauses() {
		lits := c.lits()
		if !isShort(c) || x.halted() {
			continue
		}
		if x.lookUp(&x.short, lits, r) {
			x.remove(r)
			continue
		}
		counts := x.shorts
		if len(lits) == 2 {
			counts = x.binaries
		}
		for _, l := range lits {
			counts[l]++
		}
	}
}

func (x *extractor) exists(lits ...lit) bool { return x.lookUp(&x.short, lits, noClause) }

func (x *extractor) addGate(kind gateKind, output lit, inputs ...lit) {
	start := uint32(len(x.inputs))
	x.inputs = mem.Push(&x.pool, x.inputs, inputs...)
	x.gates = mem.Push(&x.pool, x.gates, gate{output: output, start: start, end: uint32(len(x.inputs)), kind: kind})
}

// extractAnds finds the literals of a clause that are true exactly when the others are false.
func (x *extractor) extractAnds(lits []lit) {
	for _, output := range lits {
		if int(x.binaries[output.not()]) < len(lits)-1 || slices.ContainsFunc(lits, func(l lit) bool {
			return l != output && (x.binaries[l.not()] == 0 || !x.exists(output.not(), l.not()))
		}) {
			continue
		}
		inputs := x.without(lits, output)
		for i := range inputs {
			inputs[i] = inputs[i].not()
		}
		x.addGate(andGate, output, inputs...)
	}
}

// extractXors makes each variable of a parity constraint an output. Of the
// constraint's clauses, it acts on the one with at most its least literal negated.
func (x *extractor) extractXors(lits []lit) {
	least, each := slices.Min(lits), uint32(1)<<(len(lits)-2)
	for _, l := range lits {
		if l != least && l.sign() == 1 || x.shorts[l] < each || x.shorts[l.not()] < each {
			return
		}
	}
	for flips := uint(1); flips < 1<<len(lits); flips++ {
		if bits.OnesCount(flips)&1 == 1 {
			continue
		}
		x.wanted = x.wanted[:0]
		for i, l := range lits {
			x.wanted = append(x.wanted, l^lit(flips>>i&1))
		}
		if !x.exists(x.wanted...) {
			return
		}
	}
	// An odd number of the literals is true.
	for _, l := range lits {
		x.addGate(xorGate, l.not(), x.without(lits, l)...)
	}
}

func (x *extractor) extractBranches(lits []lit) {
	for i, unless := range lits {
		a, b := lits[(i+1)%3], lits[(i+2)%3]
		a, b = min(a, b), max(a, b)
		// Of the two clauses of a branch, the one with a positive acts.
		if a.sign() == 1 || x.shorts[unless] < 2 || x.shorts[unless.not()] < 2 ||
			x.shorts[a.not()] == 0 || x.shorts[b.not()] == 0 || !x.exists(unless, a.not(), b.not()) {
			continue
		}
		x.branches = mem.Push(&x.pool, x.branches, branch{a, unless, b.not()}, branch{b &^ 1, unless, a.not() ^ b.sign()})
	}
}

func (x *extractor) pairBranches() {
	key := func(b branch) uint64 { return uint64(b.output)<<32 | uint64(b.unless) }
	slices.SortFunc(x.branches, func(a, b branch) int { return cmp.Compare(key(a), key(b)) })
	x.ticks += 4 * int64(len(x.branches))
	for i, otherwise := range x.branches {
		for _, then := range x.branches[i+1 : min(i+1+maxBranches, len(x.branches))] {
			// With opposite inputs it is an exclusive or, which has been found already.
			if key(then) == key(otherwise)^1 && then.input != otherwise.input.not() {
				x.addGate(iteGate, then.output, otherwise.unless, then.input, otherwise.input)
			}
		}
	}
}
