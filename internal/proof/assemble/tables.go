package assemble

import (
	"math/bits"
	"slices"
	"sync/atomic"
)

// key stands for a set of literals. If two collided, the proof would not check; at 128
// bits that does not happen.
type key [2]uint64

func keyOf(clause []int32) key {
	k := key{1, uint64(len(clause))}
	for _, literal := range clause {
		high, low := bits.Mul64(uint64(literal)^0xa0761d6478bd642f, 0xe7037ed1a0b428db)
		high, low = bits.Mul64(high^low, low^0x8ebc6af09c88c6e3)
		k[0] += high ^ low
		k[1] += (high + 0x589965cc75374cc3) * (low | 1)
	}
	return k
}

// inputs finds the formula's clauses by their literals. Their names are their ids.
type inputs struct {
	literals []int32
	// starts has where each clause begins, and then the end.
	starts []uint32
	slots  []inputSlot
}

type inputSlot struct{ id, check uint32 }

func indexInputs(literals []int32) *inputs {
	in := &inputs{literals: literals, starts: []uint32{0}}
	for i, literal := range literals {
		if literal == 0 {
			in.starts = append(in.starts, uint32(i+1))
		}
	}
	in.slots = make([]inputSlot, 1<<bits.Len(uint(in.count()*3/2+1)))
	for id := uint32(1); id <= in.count(); id++ {
		k := keyOf(distinct(in.clause(id)))
		if slot := in.slot(k); slot.id == 0 {
			*slot = inputSlot{id, uint32(k[1])}
		}
	}
	return in
}

func (in *inputs) count() uint32 { return uint32(len(in.starts) - 1) }

func (in *inputs) clause(id uint32) []int32 { return in.literals[in.starts[id-1] : in.starts[id]-1] }

func (in *inputs) slot(k key) *inputSlot {
	for i := k[0]; ; i++ {
		slot := &in.slots[i&uint64(len(in.slots)-1)]
		if slot.id == 0 || slot.check == uint32(k[1]) && keyOf(distinct(in.clause(slot.id))) == k {
			return slot
		}
	}
}

// find returns 0 if the formula has no such clause.
func (in *inputs) find(k key) uint32 { return in.slot(k).id }

// distinct returns the clause itself unless it repeats a literal.
func distinct(clause []int32) []int32 {
	const short = 16
	repeats := len(clause) > short
	for i := 1; i < len(clause) && !repeats; i++ {
		repeats = slices.Contains(clause[:i], clause[i])
	}
	if repeats {
		if set := slices.Compact(slices.Sorted(slices.Values(clause))); len(set) < len(clause) {
			return set
		}
	}
	return clause
}

// sharedClause is one that some log imports.
type sharedClause struct {
	key key
	// time is that of its producer's step, or 0 if there is none.
	time     uint64
	producer uint32
	// remaining counts the other steps that bring it into a log and have yet to be replayed,
	// and waiting those among them in the current batch.
	remaining, waiting atomic.Int32
	needed             atomic.Bool
}

type sharedTable struct {
	scratch *scratch
	slots   []sharedClause
	count   int
}

// slot returns the index of the key's, or of an empty one.
func (t *sharedTable) slot(k key) uint32 {
	for i := uint32(k[0]); ; i++ {
		if i &= uint32(len(t.slots) - 1); t.slots[i].key == k || t.slots[i].key == (key{}) {
			return i
		}
	}
}

func (t *sharedTable) find(k key) *sharedClause {
	if c := &t.slots[t.slot(k)]; c.key == k {
		return c
	}
	return nil
}

func (t *sharedTable) insert(k key) (err error) {
	if old := t.slots; 4*t.count >= 3*len(old) {
		if t.slots, err = table[sharedClause](t.scratch, 2*len(old)); err != nil {
			return err
		}
		for i := range old {
			if old[i].key != (key{}) {
				t.slots[t.slot(old[i].key)].key = old[i].key
			}
		}
		t.scratch.release(old)
	}
	if c := &t.slots[t.slot(k)]; c.key != k {
		c.key = k
		t.count++
	}
	return nil
}
