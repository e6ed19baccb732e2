package gen

import "github.com/shoalsat/shoal/internal/cnf"

// builder writes gates in Tseitin's encoding. Each gate method returns a
// literal of a new variable that equals the gate's output.
type builder struct{ cnf.Formula }

func (b *builder) variable() int32 {
	b.Variables++
	return int32(b.Variables)
}

func (b *builder) variables(count int) []int32 {
	variables := make([]int32, count)
	for i := range variables {
		variables[i] = b.variable()
	}
	return variables
}

func (b *builder) and(inputs ...int32) int32 {
	output := b.variable()
	for _, input := range inputs {
		b.Add(-output, input)
	}
	b.Add(append(negated(inputs), output)...)
	return output
}

func (b *builder) or(inputs ...int32) int32 { return -b.and(negated(inputs)...) }

// xor takes 2^n clauses for n inputs.
func (b *builder) xor(inputs ...int32) int32 {
	output := b.variable()
	for trueInputs := range 1 << len(inputs) {
		clause := append([]int32{-output}, inputs...)
		for i := range inputs {
			if trueInputs>>i&1 == 1 {
				clause[0], clause[i+1] = -clause[0], -clause[i+1]
			}
		}
		b.Add(clause...)
	}
	return output
}

func (b *builder) ite(condition, then, otherwise int32) int32 {
	output := b.variable()
	b.Add(-condition, -then, output)
	b.Add(-condition, then, -output)
	b.Add(condition, -otherwise, output)
	b.Add(condition, otherwise, -output)
	return output
}

// differ demands that two words differ in some bit.
func (b *builder) differ(first, second []int32) {
	differences := make([]int32, len(first))
	for i := range first {
		differences[i] = b.xor(first[i], second[i])
	}
	b.Add(differences...)
}

func negated(literals []int32) []int32 {
	negations := make([]int32, len(literals))
	for i, literal := range literals {
		negations[i] = -literal
	}
	return negations
}
