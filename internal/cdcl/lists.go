package cdcl

import (
	"math"

	"github.com/shoalsat/shoal/internal/mem"
)

// extent locates one list among the items.
type extent struct{ start, size, capacity uint32 }

// lists holds one growable list for each literal in a single array. A list that
// outgrows its room moves to the end.
type lists[T any] struct {
	extents []extent
	items   []T
}

// of is valid until the next push to any list.
func (ls *lists[T]) of(l lit) []T {
	e := mem.At(ls.extents, l)
	return mem.Span(ls.items, e.start, e.size)
}

func (ls *lists[T]) truncate(l lit, size int) { ls.extents[l].size = uint32(size) }

func (ls *lists[T]) push(pool *mem.Pool, l lit, item T) {
	e := mem.At(ls.extents, l)
	if e.size == e.capacity {
		ls.relocate(pool, e)
	}
	*mem.At(ls.items, e.start+e.size) = item
	e.size++
}

// pushReserved is push for a list that is known to have room.
func (ls *lists[T]) pushReserved(l lit, item T) {
	e := mem.At(ls.extents, l)
	*mem.At(ls.items, e.start+e.size) = item
	e.size++
}

func grownCapacity(size uint32) int { return 2*int(size) + 2 }

func (ls *lists[T]) relocate(pool *mem.Pool, e *extent) {
	start, capacity := len(ls.items), grownCapacity(e.size)
	ls.reserve(pool, start+capacity)
	ls.items = ls.items[:start+capacity]
	copy(ls.items[start:], ls.items[e.start:e.start+e.size])
	e.start, e.capacity = uint32(start), uint32(capacity)
}

func (ls *lists[T]) reserve(pool *mem.Pool, items int) {
	if items > math.MaxUint32 {
		panic(tooLarge{})
	}
	// The spare item keeps an empty list at the very end inside the array.
	ls.items = mem.Reserve(pool, ls.items, items+1)
	ls.items = ls.items[:len(ls.items):min(cap(ls.items), math.MaxUint32)]
}

// reset empties the lists. The caller then counts into the capacities and calls layOut.
func (ls *lists[T]) reset(pool *mem.Pool, literals int) {
	ls.extents = mem.Resize(pool, ls.extents[:0], literals)
	ls.items = ls.items[:0]
}

// layOut places the lists one after another, each with its capacity.
func (ls *lists[T]) layOut(pool *mem.Pool) {
	total := 0
	for i := range ls.extents {
		ls.extents[i].start = uint32(total)
		total += int(ls.extents[i].capacity)
	}
	ls.reserve(pool, total)
	ls.items = ls.items[:total]
}

// defragment closes the holes that moved lists left behind.
func (ls *lists[T]) defragment(pool *mem.Pool) {
	old := ls.items
	total := 0
	for i := range ls.extents {
		e := &ls.extents[i]
		e.capacity = min(e.capacity, e.size+e.size/2+2)
		total += int(e.capacity)
	}
	ls.items = mem.Make[T](pool, total+total/2+1)[:total]
	start := uint32(0)
	for i := range ls.extents {
		e := &ls.extents[i]
		copy(ls.items[start:], old[e.start:e.start+e.size])
		e.start = start
		start += e.capacity
	}
	mem.Free(pool, &old)
}

func (ls *lists[T]) free(pool *mem.Pool) {
	mem.Free(pool, &ls.extents)
	mem.Free(pool, &ls.items)
}
