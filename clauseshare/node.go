package clauseshare

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

// ErrStale means that a message was dropped because it belongs to another protocol
// version, scope, term or place in the tree, or to a step that is over.
var ErrStale = errors.New("stale message")

// never is the deadline of a node that waits for nothing.
const never = time.Duration(math.MaxInt64)

// NodeConfig is what a Node is made from.
type NodeConfig struct {
	Settings Settings
	Scope    Scope
	Place    Place
	// Threads is the number of threads on the node's store, and Cores how many can run at once.
	Threads, Cores int
	// MaxPayload is the largest Message.Payload that the transport takes, at least 64 bytes.
	MaxPayload int
	// UnitsOnly keeps longer clauses out of the node's history. All nodes see the
	// same clauses, so one on each host is enough to remember them.
	UnitsOnly bool
}

// RoundCounters are the totals of the rounds that a Node saw to their end.
type RoundCounters struct {
	Rounds int64
	// Shared counts units, and the clauses that passed the filter.
	Shared   int64
	Filtered int64
}

// Node is one node's round logic. It does no I/O and reads no clock: each method
// takes the time since the job began, and returns what to do next. It is not safe
// for concurrent use.
type Node struct {
	config   NodeConfig
	now      time.Duration
	deadline time.Duration
	actions  []Action
	// lastShared is when the latest round with a clause began.
	lastShared time.Duration

	round        round
	units        unitLog
	history      history
	compensation compensation
	counters     RoundCounters

	merger                         wire.Merger
	own, ownUnits, merged, scratch wire.Batch
	fromChild                      [2]wire.Batch
}

// NewNode returns a node that is between rounds. The settings must be valid.
func NewNode(config NodeConfig) *Node {
	n := &Node{config: config}
	n.rest()
	return n
}

// Deadline returns the time at which Tick next has something to do, if there is one.
func (n *Node) Deadline() (at time.Duration, ok bool) { return n.deadline, n.deadline != never }

// Tick lets the root begin a round, and any node give up on those it waits for.
func (n *Node) Tick(now time.Duration) []Action {
	n.now = now
	if now >= n.deadline {
		switch n.round.phase {
		case resting:
			n.start()
		case gathering:
			n.contribute()
		case voting:
			n.vote()
		case contributed, voted:
		}
	}
	return n.flush()
}

// Receive takes a message from another node. An error says why it was dropped.
func (n *Node) Receive(now time.Duration, m Message) ([]Action, error) {
	n.now = now
	err := n.receive(m)
	return n.flush(), err
}

func (n *Node) receive(m Message) error {
	place := n.config.Place
	if m.Version != protocolVersion || m.Scope != n.config.Scope || m.Term != place.Term {
		return ErrStale
	}
	if m.Boost < noBoost || m.Boost > maxBoost || m.Threads > math.MaxInt32 || m.UnitPosition > math.MaxInt32 {
		return errors.New("a number in a round's message is out of range")
	}
	if m.Step == stepContribution || m.Step == stepVote {
		child := m.From - uint64(place.firstChild())
		if child >= uint64(place.children()) || place.isRoot() && m.Round != n.round.number {
			return ErrStale
		}
		if m.Step == stepVote {
			return n.onVote(int(child), m)
		}
		return n.onContribution(int(child), m)
	}
	if m.From != 0 || place.isRoot() {
		return ErrStale
	}
	switch m.Step {
	case stepStart:
		return n.onStart(m)
	case stepUnits:
		return n.onUnits(m)
	case stepMerged:
		return n.onMerged(m)
	case stepVerdict:
		return n.onVerdict(m)
	}
	return fmt.Errorf("a round has no step %d", m.Step)
}

// Selected takes the result of a Select action: nil if the store is away. If the
// round has moved on, only the units are kept.
func (n *Node) Selected(now time.Duration, round uint64, buffer []byte) ([]Action, error) {
	n.now = now
	err := n.scratch.Decode(buffer)
	current := round == n.round.number && n.round.phase == gathering && !n.round.selected
	clauses := &n.own
	if !current {
		clauses = new(wire.Batch)
	}
	n.units.offered = append(n.units.offered, splitUnits(&n.scratch, clauses)...)
	if current {
		n.round.selected = true
		n.round.threads += n.config.Threads
		n.advance()
	}
	return n.flush(), err
}

// Filtered takes the result of a Filter action: nil if the store is away.
func (n *Node) Filtered(now time.Duration, round uint64, bits []byte) []Action {
	n.now = now
	if round == n.round.number && n.round.phase == voting {
		n.round.filtered = true
		n.round.bits.include(bits)
		n.advance()
	}
	return n.flush()
}

// Move gives the node a new place, when the tree is resized or mended. If only the
// size changes, the round in progress goes on.
func (n *Node) Move(now time.Duration, place Place) []Action {
	n.now = now
	old := n.config.Place
	n.config.Place = place
	if place.Term != old.Term {
		n.units.restart()
		n.round = round{}
	}
	if place.Term != old.Term || place.Index != old.Index {
		n.rest()
	}
	n.advance()
	return n.flush()
}

// History returns buffers for Store.Warm that bring a new or restarted solver up
// to date: every unit and, in the last buffer, the best clauses shared so far.
func (n *Node) History() [][]byte {
	var buffers [][]byte
	for chunk := range slices.Chunk(slices.Concat(n.units.confirmed, n.units.offered), unitChunk) {
		buffers = append(buffers, encodeUnits(chunk))
	}
	return append(buffers, n.history.encode())
}

// Remember takes a buffer of another node's History in the same generation. Its
// units will reach the whole tree. The caller warms the store.
func (n *Node) Remember(buffer []byte) error {
	if err := n.scratch.Decode(buffer); err != nil {
		return err
	}
	for i := range n.scratch.Len() {
		if clause, glue := n.scratch.At(i); len(clause) == 1 {
			n.units.offered = append(n.units.offered, clause[0])
		} else {
			n.record(clause, glue)
		}
	}
	return nil
}

func (n *Node) record(clause []int32, glue int) {
	if !n.config.UnitsOnly {
		n.history.add(clause, glue)
	}
}

// Counters returns the totals so far.
func (n *Node) Counters() RoundCounters { return n.counters }

func (n *Node) act(action Action) { n.actions = append(n.actions, action) }

func (n *Node) flush() []Action {
	actions := n.actions
	n.actions = nil
	return actions
}
