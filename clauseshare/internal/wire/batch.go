package wire

import (
	"cmp"
	"slices"
)

const (
	// MaxLength is the longest clause that a buffer can hold.
	MaxLength = 255
	// MaxVariable is the highest variable of a user's formula. Those above are
	// invented by one thread, and mean something else to every other.
	MaxVariable = 1<<28 - 1
	// A clause may end in a number from firstMark on, which names the generation that it follows from.
	firstMark = 1 << 30
)

// Batch is a decoded buffer. It is empty when zero, and meant to be reused.
type Batch struct {
	literals []int32
	clauses  []reference
}

type reference struct {
	start        uint32
	length, glue uint8
}

func (r reference) group() int { return int(r.length)<<8 | int(r.glue) }

// Len is the number of clauses.
func (b *Batch) Len() int { return len(b.clauses) }

// Literals is the total length of the clauses.
func (b *Batch) Literals() int { return len(b.literals) }

// At returns a clause, valid until the batch changes, and its glue.
func (b *Batch) At(i int) (clause []int32, glue int) {
	return b.clause(b.clauses[i]), int(b.clauses[i].glue)
}

func (b *Batch) clause(r reference) []int32 {
	return b.literals[r.start : r.start+uint32(r.length)]
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.literals, b.clauses = b.literals[:0], b.clauses[:0] }

// Grow makes room for more clauses and literals.
func (b *Batch) Grow(clauses, literals int) {
	b.clauses, b.literals = slices.Grow(b.clauses, clauses), slices.Grow(b.literals, literals)
}

// Add appends a clause of 1 to MaxLength strictly ascending literals.
func (b *Batch) Add(clause []int32, glue int) {
	glue = min(max(glue, 1), len(clause))
	b.clauses = append(b.clauses, reference{uint32(len(b.literals)), uint8(len(clause)), uint8(glue)})
	b.literals = append(b.literals, clause...)
}

// AddUnits appends a clause for each literal.
func (b *Batch) AddUnits(units []int32) {
	for i := range units {
		b.Add(units[i:i+1], 1)
	}
}

// Sort puts the clauses in the order of the wire, which is best first.
func (b *Batch) Sort() {
	slices.SortFunc(b.clauses, func(x, y reference) int { return compare(b, x, b, y) })
}

func compare(a *Batch, x reference, b *Batch, y reference) int {
	if order := cmp.Compare(x.group(), y.group()); order != 0 {
		return order
	}
	return slices.Compare(a.clause(x), b.clause(y))
}
