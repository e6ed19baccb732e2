package gen

import (
	"math/rand/v2"
	"slices"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Circuit returns a random circuit of AND, XOR and if-then-else gates, with
// equivalent wires and duplicate gates among them, and a few outputs
// constrained. It has inputs+gates variables, the inputs first, and may or may
// not be satisfiable.
func Circuit(rng *rand.Rand, inputs, gates int) *cnf.Formula {
	b := &builder{}
	circuit := randomCircuit(rng, inputs, gates)
	wires := circuit.encode(b.variables(inputs), b.gate)
	outputs := circuit.outputs(wires)
	permute(rng, outputs)
	for _, output := range outputs[:min(len(outputs), 1+rng.IntN(inputs))] {
		// Binary constraints keep propagation alone from settling the formula.
		if rng.IntN(2) == 0 {
			b.Add(randomSign(rng, output))
		} else {
			b.Add(randomSign(rng, output), randomSign(rng, pick(rng, outputs)))
		}
	}
	return &b.Formula
}

// Miter says that a random circuit and a copy with gates rewritten differ in
// an output. It is unsatisfiable, unless faulty is set: then one of the copy's
// outputs is wrong on some inputs and the formula is satisfiable. The inputs
// are the first variables.
func Miter(rng *rand.Rand, inputs, gates int, faulty bool) *cnf.Formula {
	b := &builder{}
	circuit := randomCircuit(rng, inputs, gates)
	shared := b.variables(inputs)
	original := circuit.outputs(circuit.encode(shared, b.gate))
	rewritten := circuit.outputs(circuit.encode(shared, func(g gate) int32 {
		if rng.IntN(2) == 0 {
			return b.gate(g)
		}
		return b.rewrittenGate(g)
	}))
	if faulty {
		trigger := b.and(randomClause(rng, inputs, 1+rng.IntN(inputs))...)
		victim := rng.IntN(len(rewritten))
		rewritten[victim] = b.xor(rewritten[victim], trigger)
	}
	b.differ(original, rewritten)
	return &b.Formula
}

type gateKind int

const (
	andGate gateKind = iota
	xorGate
	iteGate
)

type gate struct {
	kind     gateKind
	operands []int32
}

// circuit numbers its wires from 1: the inputs, then one for each gate.
// Operands are earlier wires, negative if inverted.
type circuit struct {
	inputs int
	gates  []gate
}

func randomCircuit(rng *rand.Rand, inputs, gates int) circuit {
	require(inputs > 0 && gates > 0, "a circuit needs an input and a gate")
	c := circuit{inputs: inputs}
	for range gates {
		c.gates = append(c.gates, c.randomGate(rng))
	}
	return c
}

func (c circuit) randomGate(rng *rand.Rand) gate {
	wires := c.inputs + len(c.gates)
	operands := func(count int) []int32 { return randomClause(rng, wires, min(count, wires)) }
	switch choice := rng.IntN(20); {
	case choice < 2:
		return gate{andGate, operands(1)} // an equivalence
	case choice < 4 && len(c.gates) > 0:
		return pick(rng, c.gates)
	case choice < 8 && wires >= 3:
		return gate{iteGate, operands(3)}
	case choice < 12:
		return gate{xorGate, operands(2)}
	case choice < 13:
		return gate{xorGate, operands(3)}
	case choice < 18:
		return gate{andGate, operands(2)}
	default:
		return gate{andGate, operands(3 + rng.IntN(3))}
	}
}

// encode emits every gate and returns the literal of each wire.
func (c circuit) encode(inputs []int32, emit func(gate) int32) []int32 {
	wires := append([]int32{0}, inputs...)
	for _, g := range c.gates {
		operands := make([]int32, len(g.operands))
		for i, operand := range g.operands {
			operands[i] = substitute(wires, operand)
		}
		wires = append(wires, emit(gate{g.kind, operands}))
	}
	return wires
}

// outputs returns the literals of the gates that no other gate reads.
func (c circuit) outputs(wires []int32) []int32 {
	unread := slices.Clone(wires)
	for _, g := range c.gates {
		for _, operand := range g.operands {
			unread[max(operand, -operand)] = 0
		}
	}
	return slices.DeleteFunc(unread[c.inputs+1:], func(literal int32) bool { return literal == 0 })
}

func (b *builder) gate(g gate) int32 {
	switch g.kind {
	case andGate:
		return b.and(g.operands...)
	case xorGate:
		return b.xor(g.operands...)
	default:
		return b.ite(g.operands[0], g.operands[1], g.operands[2])
	}
}

// rewrittenGate computes the same function as gate, from two-input ANDs.
func (b *builder) rewrittenGate(g gate) int32 {
	output, rest := g.operands[0], g.operands[1:]
	if g.kind == iteGate {
		return b.or(b.and(output, rest[0]), b.and(-output, rest[1]))
	}
	for _, operand := range rest {
		if g.kind == andGate {
			output = b.and(output, operand)
		} else {
			output = b.or(b.and(output, -operand), b.and(-output, operand))
		}
	}
	return output
}
