package cdcl

import (
	"iter"
	"math/bits"

	"github.com/shoalsat/shoal/internal/mem"
)

// hashIndex maps hashes to numbers by open addressing. Different things may share
// a hash, so the caller compares what it finds.
type hashIndex struct {
	slots []uint64 // half of the hash above one more than the number; 0 if free
	used  int
}

func (h *hashIndex) reserve(pool *mem.Pool, entries int) {
	old := h.slots
	h.slots, h.used = mem.Make[uint64](pool, 1<<bits.Len(uint(entries+entries/2+8))), 0
	for _, slot := range old {
		if slot != 0 {
			h.add(pool, slot, uint32(slot)-1)
		}
	}
	mem.Free(pool, &old)
}

func (h *hashIndex) add(pool *mem.Pool, hash uint64, number uint32) {
	if 4*h.used >= 3*len(h.slots) {
		h.reserve(pool, len(h.slots))
	}
	mask := uint64(len(h.slots) - 1)
	i := hash >> 32 & mask
	for h.slots[i] != 0 {
		i = (i + 1) & mask
	}
	h.slots[i] = hash>>32<<32 | uint64(number+1)
	h.used++
}

func (h *hashIndex) find(hash uint64) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		mask := uint64(len(h.slots) - 1)
		for i := hash >> 32 & mask; h.slots[i] != 0; i = (i + 1) & mask {
			if slot := h.slots[i]; slot>>32 == hash>>32 && !yield(uint32(slot)-1) {
				return
			}
		}
	}
}
