// Package table is an exact map from clauses to small values. It is flat and free
// of pointers, so inserting allocates nothing once it has grown and the garbage
// collector never scans it.
package table

import "slices"

// Hash ignores the order of the literals. Most exported clauses can therefore be
// turned away without being sorted, which would cost more than all the rest.
func Hash(clause []int32) uint32 {
	var sum uint64
	for _, literal := range clause {
		mixed := uint64(literal) * 0x9e3779b97f4a7c15
		sum += (mixed ^ mixed>>32) * 0xd6e8feb86659fd93
	}
	return uint32(sum >> 32)
}

// Table is empty when zero. Callers pass sorted clauses with their hashes; a hash
// only says where to look, and literals decide. A pointer to a value is valid
// until the next Insert or Retain.
type Table[V any] struct {
	slots    []slot // open addressing, at most half full
	entries  []entry[V]
	literals []int32
}

type slot struct {
	hash  uint32
	entry uint32 // index + 1; 0 if free
}

type entry[V any] struct {
	value      V
	hash       uint32
	start, end uint32
}

// Literals is the total length of the clauses held.
func (t *Table[V]) Literals() int { return len(t.literals) }

// MayHold reports whether some clause has this hash.
func (t *Table[V]) MayHold(hash uint32) bool {
	if len(t.slots) == 0 {
		return false
	}
	mask := uint32(len(t.slots) - 1)
	for i := hash & mask; t.slots[i].entry != 0; i = (i + 1) & mask {
		if t.slots[i].hash == hash {
			return true
		}
	}
	return false
}

// Find returns the clause's value, or nil.
func (t *Table[V]) Find(clause []int32, hash uint32) *V {
	if len(t.slots) == 0 {
		return nil
	}
	mask := uint32(len(t.slots) - 1)
	for i := hash & mask; t.slots[i].entry != 0; i = (i + 1) & mask {
		if t.slots[i].hash != hash {
			continue
		}
		if e := &t.entries[t.slots[i].entry-1]; slices.Equal(t.literals[e.start:e.end], clause) {
			return &e.value
		}
	}
	return nil
}

// Insert adds a clause that is not in the table, and returns its zero value.
func (t *Table[V]) Insert(clause []int32, hash uint32) *V {
	if 2*len(t.entries) >= len(t.slots) {
		t.slots = make([]slot, max(2*len(t.slots), 256))
		t.placeAll()
	}
	start := uint32(len(t.literals))
	t.literals = append(t.literals, clause...)
	t.entries = append(t.entries, entry[V]{hash: hash, start: start, end: uint32(len(t.literals))})
	last := len(t.entries) - 1
	t.place(last)
	return &t.entries[last].value
}

// Retain removes the clauses whose value keep refuses.
func (t *Table[V]) Retain(keep func(*V) bool) {
	entries, literals := t.entries[:0], t.literals[:0]
	for i := range t.entries {
		e := &t.entries[i]
		if !keep(&e.value) {
			continue
		}
		start := uint32(len(literals))
		literals = append(literals, t.literals[e.start:e.end]...)
		entries = append(entries, entry[V]{e.value, e.hash, start, uint32(len(literals))})
	}
	t.entries, t.literals = entries, literals
	clear(t.slots)
	t.placeAll()
}

func (t *Table[V]) placeAll() {
	for i := range t.entries {
		t.place(i)
	}
}

func (t *Table[V]) place(index int) {
	hash, mask := t.entries[index].hash, uint32(len(t.slots)-1)
	i := hash & mask
	for t.slots[i].entry != 0 {
		i = (i + 1) & mask
	}
	t.slots[i] = slot{hash, uint32(index + 1)}
}
