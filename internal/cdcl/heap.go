package cdcl

import (
	"math"

	"github.com/shoalsat/shoal/internal/mem"
)

// heap orders variables by score, highest first. An entry packs the leading bits
// of the score with the variable, so sifting compares plain integers and never
// looks a score up. Four children share half a cache line.
type heap struct {
	score   []float64 // by variable, never negative
	slot    []uint32  // by variable; 0 if it is not in the heap
	entries []uint64  // zero from end on
	end     uint32
}

// heapRoot is chosen so that each group of siblings is aligned.
const heapRoot = 3

func heapEntry(v variable, score float64) uint64 {
	return math.Float64bits(score)<<1&^(maxVariables-1) | uint64(v)
}

func entryVariable(entry uint64) variable { return variable(entry & (maxVariables - 1)) }

// resize makes room for variables below n. Those above must not be in the heap.
func (h *heap) resize(pool *mem.Pool, n int) {
	h.score = mem.Resize(pool, h.score, n)
	h.slot = mem.Resize(pool, h.slot, n)
	h.entries = mem.Resize(pool, h.entries, n+heapRoot+4)
	h.end = max(h.end, heapRoot)
}

func (h *heap) free(pool *mem.Pool) {
	mem.Free(pool, &h.score)
	mem.Free(pool, &h.slot)
	mem.Free(pool, &h.entries)
}

func (h *heap) clear() {
	clear(h.slot)
	clear(h.entries)
	h.end = heapRoot
}

// fill puts all variables in.
func (h *heap) fill() {
	h.clear()
	for v := variable(len(h.score) - 1); v > 0; v-- {
		h.insert(v)
	}
}

func (h *heap) empty() bool              { return h.end == heapRoot }
func (h *heap) contains(v variable) bool { return *mem.At(h.slot, v) != 0 }
func (h *heap) top() variable            { return entryVariable(*mem.At(h.entries, heapRoot)) }

func (h *heap) insert(v variable) {
	h.end++
	h.siftUp(h.end-1, heapEntry(v, *mem.At(h.score, v)))
}

func (h *heap) pop() {
	*mem.At(h.slot, h.top()) = 0
	h.end--
	last := mem.At(h.entries, h.end)
	entry := *last
	*last = 0
	if !h.empty() {
		h.siftDown(heapRoot, entry)
	}
}

func (h *heap) set(v variable, score float64) {
	old := *mem.At(h.score, v)
	*mem.At(h.score, v) = score
	switch slot := *mem.At(h.slot, v); {
	case slot == 0:
	case score > old:
		h.siftUp(slot, heapEntry(v, score))
	default:
		h.siftDown(slot, heapEntry(v, score))
	}
}

func (h *heap) siftUp(slot uint32, entry uint64) {
	entries, slots := h.entries, h.slot
	for slot > heapRoot {
		parent := slot/4 + 2
		above := *mem.At(entries, parent)
		if above > entry {
			break
		}
		*mem.At(entries, slot), *mem.At(slots, entryVariable(above)) = above, slot
		slot = parent
	}
	*mem.At(entries, slot), *mem.At(slots, entryVariable(entry)) = entry, slot
}

func (h *heap) siftDown(slot uint32, entry uint64) {
	entries, slots := h.entries, h.slot
	for first := 4 * (slot - 2); first < h.end; first = 4 * (slot - 2) {
		a, b := *mem.At(entries, first), *mem.At(entries, first+1)
		c, d := *mem.At(entries, first+2), *mem.At(entries, first+3)
		left, right := max(a, b), max(c, d)
		below := max(left, right)
		if below < entry {
			break
		}
		*mem.At(entries, slot), *mem.At(slots, entryVariable(below)) = below, slot
		// Arithmetic, because which child wins is unpredictable.
		inLeft, inRight, half := bit(b > a), bit(d > c), bit(right > left)
		slot = first + 2*half + (inLeft ^ (inLeft^inRight)&half)
	}
	*mem.At(entries, slot), *mem.At(slots, entryVariable(entry)) = entry, slot
}

// best returns the unassigned variable with the highest score. There must be one.
func (h *heap) best(values []truth) variable {
	for *mem.At(values, h.top().positive()) != unassigned {
		h.pop()
	}
	return h.top()
}
