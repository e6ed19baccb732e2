package protocol

import (
	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
)

// Item is something that can be fetched.
type Item uint64

// The items. The leader has all three, and a host only a state.
const (
	Formula Item = iota + 1
	State
	History
)

// Request asks for one chunk of an item.
type Request struct {
	Version uint64
	Scope   clauseshare.Scope
	Item    Item
	Chunk   uint64
	// Ticket grows when the leader wants a host to save its state anew. Final says
	// that the search is over, so that the host need not let simplifiers finish.
	Ticket uint64
	Final  bool
}

func (r Request) valid() bool { return r.Version == Version && Formula <= r.Item && r.Item <= History }

// Reply answers a Request.
type Reply struct {
	Version uint64
	// Pending means that the item is being made.
	Pending bool
	Found   bool
	Words   uint64
	Digest  [32]byte
	Chunk   []byte
}

func (r Reply) valid() bool { return r.Version == Version && r.Words <= parcel.MaxWords }
