// Package roster is the leader's view of a job's hosts, and lays the tree over
// them. It is a pure state machine: heartbeats and time go in, and seats come out.
package roster

import (
	"slices"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// Leader is the id under which the leader's own nodes are seated.
const Leader protocol.HostID = 0

// Change says what happened to a host.
type Change uint8

// The changes. None is reported of a host that has not begun to work.
const (
	Joined Change = iota + 1
	Returned
	Left
	Lost
)

// Event is a change of the tree.
type Event struct {
	Change  Change
	Name    string
	Threads int
}

type host struct {
	protocol.Heartbeat // the latest, with the thread numbers that it was given

	silence       time.Duration
	present, left bool
	seated        bool
	wasSeated     bool
	position      uint64
}

// Roster is not safe for concurrent use.
type Roster struct {
	scope clauseshare.Scope
	own   host
	hosts map[protocol.HostID]*host
	// line has the seated hosts, oldest first, so that the root seldom changes. The
	// leader comes last: nobody's clauses pass through the host that runs the broker,
	// and without it the others still form a tree.
	line           []*host
	root           *host
	size           uint64
	sequence, term uint64
	nextThread     uint64
	lost           int
}

// New returns the roster of a leader with these threads and nodes, and no host yet.
func New(scope clauseshare.Scope, threads, nodes int) *Roster {
	r := &Roster{scope: scope, hosts: map[protocol.HostID]*host{}, nextThread: uint64(threads)}
	r.own = host{Heartbeat: protocol.Heartbeat{Threads: uint64(threads), Nodes: uint64(nodes)}, seated: true}
	r.layOut()
	return r
}

// Hear takes a heartbeat, and reports whether its host is to be sent its seat.
func (r *Roster) Hear(beat protocol.Heartbeat) (events []Event, present bool) {
	h := r.hosts[beat.Host]
	if beat.Scope != r.scope || h != nil && (h.left || h.Nodes != beat.Nodes) {
		return nil, false
	}
	if h == nil {
		h = r.admit(beat)
	}
	beat.FirstThread = h.FirstThread
	h.Heartbeat, h.silence, h.present, h.left = beat, 0, !beat.Leaving, beat.Leaving
	switch {
	case h.left && h.seated:
		events = append(events, r.unseat(h, Left))
	case h.present && h.Working && !h.seated:
		events = append(events, r.seat(h))
	}
	return events, h.present
}

// admit numbers a new host's threads. Numbers are never given out twice, since a
// lost host may return, and a host that worked for an earlier leader keeps its own.
func (r *Roster) admit(beat protocol.Heartbeat) *host {
	h := &host{Heartbeat: beat}
	if !beat.Working {
		h.FirstThread = r.nextThread
	}
	r.nextThread = max(r.nextThread, h.FirstThread+h.Threads)
	r.hosts[beat.Host] = h
	return h
}

// Tick lets time pass. A long step counts as a short one: then it was the leader
// that stood still, and the heartbeats are waiting.
func (r *Roster) Tick(elapsed time.Duration) (events []Event) {
	for _, h := range r.hosts {
		h.silence += min(elapsed, protocol.BeatInterval)
		h.present = h.present && h.silence < protocol.SilenceLimit
	}
	for _, h := range slices.Clone(r.line) {
		if !h.present {
			r.lost++
			events = append(events, r.unseat(h, Lost))
		}
	}
	return events
}

func (r *Roster) seat(h *host) Event {
	change := Joined
	if h.wasSeated {
		change = Returned
	}
	h.seated, h.wasSeated = true, true
	r.line = append(r.line, h)
	r.layOut()
	return Event{change, h.Name, int(h.Threads)}
}

func (r *Roster) unseat(h *host, change Change) Event {
	h.seated = false
	r.line = slices.DeleteFunc(r.line, func(other *host) bool { return other == h })
	r.layOut()
	return Event{change, h.Name, int(h.Threads)}
}

func (r *Roster) layOut() {
	all := append(slices.Clip(r.line), &r.own)
	r.size = 0
	for _, h := range all {
		h.position = r.size
		r.size += h.Nodes
	}
	r.sequence++
	if r.root != all[0] {
		r.root = all[0]
		r.term++
	}
}

// Seat returns the seat of the leader, or of a host that has been heard.
func (r *Roster) Seat(id protocol.HostID) protocol.Seat {
	h := &r.own
	if id != Leader {
		h = r.hosts[id]
	}
	seat := protocol.Seat{Version: protocol.Version, Scope: r.scope, Sequence: r.sequence, FirstThread: h.FirstThread, Term: r.term, Size: r.size}
	if h.seated {
		seat.Position, seat.Nodes = h.position, h.Nodes
	}
	return seat
}

// Seated lists the hosts in the tree, oldest first and without the leader.
func (r *Roster) Seated() []protocol.HostID {
	ids := make([]protocol.HostID, len(r.line))
	for i, h := range r.line {
		ids[i] = h.Host
	}
	return ids
}

// Census sums up the hosts other than the leader.
type Census struct {
	// Hosts and Threads are in the tree. Remaining counts all that have not said goodbye.
	Hosts, Threads, Remaining int
	// Lost counts the times that a host fell silent.
	Lost int
	// Effort includes the hosts that are gone.
	Effort protocol.Effort
}

// Census returns the current figures.
func (r *Roster) Census() Census {
	census := Census{Hosts: len(r.line), Lost: r.lost}
	for _, h := range r.hosts {
		census.Effort.Add(h.Effort)
		if !h.left {
			census.Remaining++
		}
		if h.seated {
			census.Threads += int(h.Threads - h.Parked)
		}
	}
	return census
}
