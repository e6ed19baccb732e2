package protocol

import (
	"math"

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

// LogPiece is a part of a host's stream of proof logs.
type LogPiece struct {
	Version uint64
	Scope   clauseshare.Scope
	Host    HostID
	Offset  uint64
	Bytes   []byte
}

func (p LogPiece) valid() bool { return p.Version == Version && p.Host != 0 }

// LogReceipt says how much of that stream the leader has, or why it can take no more.
type LogReceipt struct {
	Version, Length uint64
	Failure         string
}

func (r LogReceipt) valid() bool { return r.Version == Version && r.Length <= math.MaxInt64 }
