package clauseshare

import (
	"slices"

	"github.com/shoalsat/shoal/clauseshare/internal/unitset"
	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

// unitLog makes units reliable over a network that loses messages.
//
// The root numbers the units and broadcasts them in chunks. A node offers its own
// in every round until it has seen them come back, and reports how far it has the
// root's log without a gap, so that the root can repeat what is missing.
type unitLog struct {
	confirmed   []int32 // at the root, in the order of their numbers
	isConfirmed unitset.Set
	offered     []int32
	// position is the length of the gapless prefix received; at the root, sent.
	position uint64
}

func (u *unitLog) confirm(unit int32) {
	if u.isConfirmed.Add(unit) {
		u.confirmed = append(u.confirmed, unit)
	}
}

// unconfirmed returns at most limit units to send towards the root.
func (u *unitLog) unconfirmed(limit int) []int32 {
	u.offered = slices.DeleteFunc(u.offered, u.isConfirmed.Has)
	return u.offered[:min(limit, len(u.offered))]
}

// receive takes the chunk that starts at this number, and returns how many units were new.
func (u *unitLog) receive(start uint64, chunk *wire.Batch) (news int) {
	before := len(u.confirmed)
	for i := range chunk.Len() {
		unit, _ := chunk.At(i)
		u.confirm(unit[0])
	}
	if start <= u.position {
		u.position = max(u.position, start+uint64(chunk.Len()))
	}
	return len(u.confirmed) - before
}

// restart offers everything again, since a new root may lack some of it.
func (u *unitLog) restart() {
	*u = unitLog{offered: append(u.offered, u.confirmed...)}
}

// encodeUnits returns the buffer of some units, in any order and with repeats.
func encodeUnits(units []int32) []byte {
	var batch wire.Batch
	batch.AddUnits(sortedSet(units))
	return batch.Encode()
}

func sortedSet(units []int32) []int32 {
	units = slices.Clone(units)
	slices.Sort(units)
	return slices.Compact(units)
}

// splitUnits copies a batch's longer clauses to rest and returns its units.
func splitUnits(batch, rest *wire.Batch) (units []int32) {
	rest.Reset()
	for i := range batch.Len() {
		if clause, glue := batch.At(i); len(clause) == 1 {
			units = append(units, clause[0])
		} else {
			rest.Add(clause, glue)
		}
	}
	return units
}
