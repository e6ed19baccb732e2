package protocol

import (
	"math"

	"github.com/shoalsat/shoal/clauseshare"
)

// Seat is a host's share of the job, and the leader's reply to each heartbeat.
//
// A host's nodes follow one another in the tree's pre-order. That keeps most of
// their edges on the host, and off the broker.
type Seat struct {
	Version uint64
	Scope   clauseshare.Scope
	// Sequence grows with each change of the tree.
	Sequence    uint64
	FirstThread uint64
	Term        uint64
	// The host has Nodes of the tree's Size from Position on: none until it works.
	Position, Nodes, Size uint64
}

func (s Seat) valid() bool {
	return s.Version == Version && max(s.FirstThread, s.Position, s.Nodes, s.Size) <= math.MaxInt32 && s.Position+s.Nodes <= s.Size
}

// Replaces reports whether the seat is news to a host that has the old one of the
// same job. Going back to an earlier term would let its root number units twice.
func (s Seat) Replaces(old Seat) bool { return s.Sequence > old.Sequence }

// Place returns the place of one of the host's nodes.
func (s Seat) Place(node int) clauseshare.Place {
	size, index := int(s.Size), 0
	for position := int(s.Position) + node; position > 0; {
		position--
		index = 2*index + 1
		if left := subtreeSize(index, size); position >= left {
			position, index = position-left, index+1
		}
	}
	return clauseshare.Place{Index: index, Size: size, Term: s.Term}
}

func subtreeSize(index, size int) (nodes int) {
	for width := 1; index < size; index, width = 2*index+1, 2*width {
		nodes += min(width, size-index)
	}
	return nodes
}
