package hub

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/relay"
	"github.com/shoalsat/shoal/cluster/internal/shelf"
)

// transferGap is the longest that a host is expected to pause between two requests.
const transferGap = 20 * time.Second

// stock is what a joining host fetches.
type stock struct {
	mu      sync.Mutex
	formula *parcel.Parcel
	// The served state gives way to the latest only when no host is fetching it,
	// or frequent checkpoints would keep a slow host from ever finishing.
	latest, served *parcel.Parcel
	servedAt       time.Time
}

func (s *stock) pack(ctx context.Context, literals []int32) {
	formula, _ := parcel.Pack(ctx, literals) // It fails only when the hub closes.
	s.mu.Lock()
	defer s.mu.Unlock()
	s.formula = formula
}

func (s *stock) supply(scope clauseshare.Scope, own *relay.Relay) shelf.Stock {
	return func(request protocol.Request) (p *parcel.Parcel, pending bool) {
		if request.Scope != scope {
			return nil, false
		}
		if request.Item == protocol.History {
			return shelf.PackHistory(own.History()), false
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if request.Item == protocol.Formula {
			return s.formula, s.formula == nil
		}
		if s.served == nil || time.Since(s.servedAt) > transferGap {
			s.served = s.latest
		}
		s.servedAt = time.Now()
		return s.served, false
	}
}

// OfferState sets the solver state from which hosts that join now start.
func (h *Hub) OfferState(state *parcel.Parcel) {
	h.stock.mu.Lock()
	defer h.stock.mu.Unlock()
	h.stock.latest = state
	if time.Since(h.stock.servedAt) > transferGap {
		h.stock.served = nil
	}
}

// FetchState has the oldest host that can save a thread's state do so, and waits
// for it. It returns nil if no host has one. With final, the host stops searching.
func (h *Hub) FetchState(ctx context.Context, final bool) (*parcel.Parcel, error) {
	h.mu.Lock()
	h.tickets++
	request := protocol.Request{Scope: h.invitation.Scope, Item: protocol.State, Ticket: h.tickets, Final: final}
	hosts := h.roster.Seated()
	h.mu.Unlock()
	for _, id := range hosts {
		client := shelf.Client{Conn: h.config.Links.Files, Subject: protocol.HostShelfSubject(id), Gone: func() bool { return !h.isSeated(id) }, Drop: h.config.Drop}
		state, err := client.Fetch(ctx, request)
		if state != nil {
			if _, err = state.Unpack(ctx); err == nil {
				return state, nil
			}
		}
		if err != nil && !errors.Is(err, shelf.ErrGone) {
			return nil, fmt.Errorf("fetching a host's solver state: %w", err)
		}
	}
	return nil, nil
}

func (h *Hub) isSeated(id protocol.HostID) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.roster.Seat(id).Nodes > 0
}
