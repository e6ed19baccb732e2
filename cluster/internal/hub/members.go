package hub

import (
	"fmt"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/relay"
	"github.com/shoalsat/shoal/cluster/internal/roster"
)

// keepRoster finds silent hosts and spreads changes of the tree, until the end.
func (h *Hub) keepRoster(solve Solve) {
	var sent protocol.Seat
	for last := time.Now(); ; {
		h.mu.Lock()
		events := h.roster.Tick(time.Since(last))
		own, seats := h.roster.Seat(roster.Leader), map[protocol.HostID]protocol.Seat{}
		if own.Replaces(sent) {
			for _, id := range h.roster.Seated() {
				seats[id] = h.roster.Seat(id)
			}
		}
		h.mu.Unlock()
		last = time.Now()

		h.report(events)
		if own.Replaces(sent) {
			sent = own
			h.config.Relay.Assign(relay.Assignment{Conn: h.config.Links.Rounds, Settings: solve.Portfolio.Sharing, Seat: own})
		}
		for id, seat := range seats {
			protocol.Publish(h.config.Links.Control, protocol.SeatSubject(id), seat)
		}
		select {
		case <-time.After(tickInterval):
		case <-h.ended:
			return
		case <-h.open.Done():
			return
		}
	}
}

func (h *Hub) onHeartbeat(beat protocol.Heartbeat) {
	h.mu.Lock()
	events, present := h.roster.Hear(beat)
	var seat protocol.Seat
	if present {
		seat = h.roster.Seat(beat.Host)
	}
	over := h.last != nil
	h.mu.Unlock()
	if over {
		return
	}
	h.report(events)
	if present {
		protocol.Publish(h.config.Links.Control, protocol.SeatSubject(beat.Host), seat)
	}
}

func (h *Hub) report(events []roster.Event) {
	for _, event := range events {
		switch event.Change {
		case roster.Joined:
			h.config.Note(fmt.Sprintf("host %s joined (threads: %d)", event.Name, event.Threads))
		case roster.Returned:
			h.config.Note(fmt.Sprintf("host %s is back", event.Name))
		case roster.Left:
			h.config.Note(fmt.Sprintf("host %s left", event.Name))
		case roster.Lost:
			h.config.Warn(fmt.Sprintf("host %s has been silent for %v; going on without it", event.Name, protocol.SilenceLimit))
		}
	}
}
