package clauseshare

import (
	"errors"
	"slices"
	"time"

	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

type phase uint8

const (
	resting     phase = iota
	gathering         // waiting for the store's and the children's clauses
	contributed       // waiting for the merged buffer
	voting            // waiting for the store's and the children's filter vectors
	voted             // waiting for the verdict
)

// round is a node's state in the latest round that it heard of.
type round struct {
	number uint64
	phase  phase
	boost  int
	began  time.Duration

	selected     bool
	contributors [2]bool
	threads      int
	unitPosition uint64 // the least among the children

	merged   []byte
	clauses  int // in merged
	filtered bool
	voters   [2]bool
	votes    [2]bitVector
	bits     bitVector
}

func (n *Node) open(number uint64, boost int) {
	n.round = round{number: number, boost: boost, began: n.now, unitPosition: ^uint64(0)}
	n.own.Reset()
	n.fromChild[0].Reset()
	n.fromChild[1].Reset()
}

// rest ends the round, and the root sets the time of the next.
func (n *Node) rest() {
	n.round.phase, n.deadline = resting, never
	if n.config.Place.isRoot() && n.config.Settings.Enabled {
		n.deadline = n.round.began + n.gap()
	}
}

// await enters a phase that ends at a deadline. A parent waits longer than its
// children, so that a missing node costs only the clauses of its own subtree.
func (n *Node) await(phase phase) {
	const leastPerLevel = 25 * time.Millisecond // a busy machine's scheduling delay
	place := n.config.Place
	perLevel := max(n.config.Settings.longestGap()/time.Duration(2*place.levels(0)), leastPerLevel)
	n.round.phase, n.deadline = phase, n.now+perLevel*time.Duration(place.levels(place.Index))
}

// advance ends the current phase if nobody is missing.
func (n *Node) advance() {
	r, children := &n.round, n.config.Place.children()
	switch {
	case r.phase == gathering && r.selected && !slices.Contains(r.contributors[:children], false):
		n.contribute()
	case r.phase == voting && r.filtered && !slices.Contains(r.voters[:children], false):
		n.vote()
	}
}

func (n *Node) message(step uint64, payload []byte) Message {
	return Message{
		Version: protocolVersion, Scope: n.config.Scope,
		Term: n.config.Place.Term, From: uint64(n.config.Place.Index),
		Round: n.round.number, Step: step, Boost: uint64(n.round.boost), Payload: payload,
	}
}

func (n *Node) broadcast(m Message) { n.act(Action{Kind: Broadcast, Message: m}) }

// report sends a message to the parent, and leaves the next move to the root.
func (n *Node) report(m Message, next phase) {
	n.act(Action{Kind: Send, To: n.config.Place.parent(), Message: m})
	n.round.phase, n.deadline = next, never
}

func (n *Node) start() {
	n.open(n.round.number+1, n.compensation.boost())
	n.broadcast(n.message(stepStart, nil))
	n.gather()
}

func (n *Node) onStart(m Message) error {
	if m.Round <= n.round.number {
		return ErrStale
	}
	n.open(m.Round, int(m.Boost))
	n.gather()
	return nil
}

func (n *Node) gather() {
	n.await(gathering)
	n.act(Action{Kind: Select, Round: n.round.number, Limit: n.config.Settings.literalLimit(n.config.Threads, n.round.boost)})
}

func (n *Node) onContribution(child int, m Message) error {
	if m.Round > n.round.number { // it overtook the root's start
		n.open(m.Round, int(m.Boost))
		n.gather()
	}
	r := &n.round
	if m.Round != r.number || r.phase != gathering || r.contributors[child] {
		return ErrStale
	}
	if err := n.fromChild[child].Decode(m.Payload); err != nil {
		return err
	}
	r.contributors[child] = true
	r.threads += int(m.Threads)
	r.unitPosition = min(r.unitPosition, m.UnitPosition)
	n.advance()
	return nil
}

// unitLimit leaves at least half of a payload to longer clauses.
func (n *Node) unitLimit() int { return min(unitChunk, n.config.MaxPayload/2/wire.LiteralSize) }

func (n *Node) contribute() {
	r := &n.round
	n.ownUnits.Reset()
	n.ownUnits.AddUnits(sortedSet(n.units.unconfirmed(n.unitLimit())))
	limits := wire.Limits{
		Units:    n.unitLimit(),
		Literals: n.config.Settings.literalLimit(max(r.threads, 1), r.boost),
		Bytes:    n.config.MaxPayload,
	}
	n.merger.Merge(&n.scratch, limits, &n.ownUnits, &n.own, &n.fromChild[0], &n.fromChild[1])
	if n.config.Place.isRoot() {
		n.publishUnits(splitUnits(&n.scratch, &n.merged))
		merged := n.merged.Encode()
		n.broadcast(n.message(stepMerged, merged))
		n.filter(merged, n.merged.Len())
		return
	}
	m := n.message(stepContribution, n.scratch.Encode())
	m.Threads, m.UnitPosition = uint64(r.threads), min(r.unitPosition, n.units.position)
	n.report(m, contributed)
}

// publishUnits broadcasts the new units, after a chunk for the node furthest behind.
func (n *Node) publishUnits(units []int32) {
	log := &n.units
	if behind := n.round.unitPosition; behind < log.position {
		n.broadcastUnits(behind, min(behind+uint64(n.unitLimit()), log.position))
	}
	for _, unit := range units {
		log.confirm(unit)
	}
	if end := uint64(len(log.confirmed)); end > log.position {
		n.act(Action{Kind: Warm, Clauses: n.broadcastUnits(log.position, end)})
		n.counters.Shared += int64(end - log.position)
		log.position = end
	}
}

func (n *Node) broadcastUnits(start, end uint64) (chunk []byte) {
	m := n.message(stepUnits, encodeUnits(n.units.confirmed[start:end]))
	m.UnitPosition = start
	n.broadcast(m)
	return m.Payload
}

// onUnits takes a chunk of any round: units do not go stale.
func (n *Node) onUnits(m Message) error {
	if err := n.scratch.Decode(m.Payload); err != nil {
		return err
	}
	if n.scratch.Literals() != n.scratch.Len() {
		return errors.New("a chunk of units holds a longer clause")
	}
	if news := n.units.receive(m.UnitPosition, &n.scratch); news > 0 {
		n.counters.Shared += int64(news)
		n.act(Action{Kind: Warm, Clauses: m.Payload})
	}
	return nil
}

func (n *Node) onMerged(m Message) error {
	if m.Round < n.round.number || m.Round == n.round.number && n.round.phase != gathering && n.round.phase != contributed {
		return ErrStale
	}
	// Only the history needs the literals here. The store checks them for itself.
	clauses, err := wire.Count(m.Payload)
	if n.scratch.Reset(); err == nil && !n.config.UnitsOnly {
		err = n.scratch.Decode(m.Payload)
	}
	if err != nil {
		return err
	}
	n.merged, n.scratch = n.scratch, n.merged
	if m.Round > n.round.number {
		n.open(m.Round, int(m.Boost))
	}
	n.filter(m.Payload, clauses)
	return nil
}

func (n *Node) filter(merged []byte, clauses int) {
	n.round.merged, n.round.clauses, n.round.bits = merged, clauses, make(bitVector, bitVectorSize(clauses))
	n.await(voting)
	n.act(Action{Kind: Filter, Round: n.round.number, Clauses: merged})
}

// onVote also takes a vote that overtook the merged buffer.
func (n *Node) onVote(child int, m Message) error {
	r := &n.round
	if m.Round != r.number || r.phase == resting || r.phase == voted || r.voters[child] {
		return ErrStale
	}
	r.voters[child], r.votes[child] = true, m.Payload
	n.advance()
	return nil
}

func (n *Node) vote() {
	r := &n.round
	r.bits.include(r.votes[0])
	r.bits.include(r.votes[1])
	if n.config.Place.isRoot() {
		n.broadcast(n.message(stepVerdict, r.bits))
		n.finish(r.bits)
		return
	}
	n.report(n.message(stepVote, r.bits), voted)
}

func (n *Node) onVerdict(m Message) error {
	r := &n.round
	if m.Round != r.number || r.phase != voting && r.phase != voted {
		return ErrStale
	}
	if len(m.Payload) != len(r.bits) {
		return errors.New("a verdict does not fit the merged buffer")
	}
	n.finish(m.Payload)
	return nil
}

func (n *Node) finish(verdict bitVector) {
	filtered, passed := verdict.count(n.round.clauses), 0
	n.counters.Filtered += int64(filtered)
	n.counters.Shared += int64(n.round.clauses - filtered)
	for i := range n.merged.Len() {
		if clause, glue := n.merged.At(i); !verdict.has(i) {
			n.record(clause, glue)
			passed += len(clause)
		}
	}
	if n.counters.Rounds++; n.round.clauses > 0 {
		n.lastShared = n.round.began
	}
	n.compensation.observe(n.merged.Literals(), passed)
	n.act(Action{Kind: Deliver, Round: n.round.number, Clauses: n.round.merged, Bits: verdict})
	n.rest()
}
