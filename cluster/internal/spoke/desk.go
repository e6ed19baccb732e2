package spoke

import (
	"context"
	"sync"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/shelf"
)

// desk saves a thread's state for the checkpoint of a leader that has no threads.
type desk struct {
	saving sync.WaitGroup

	mu      sync.Mutex
	scope   clauseshare.Scope
	ticket  uint64
	state   *parcel.Parcel
	pending context.CancelFunc // nil once the state is there
}

func (s *spoke) serveDesk() {
	d := &s.desk
	shelf.Serve(s.links.Files, protocol.HostShelfSubject(s.id), func(request protocol.Request) (*parcel.Parcel, bool) {
		d.mu.Lock()
		defer d.mu.Unlock()
		if request.Item != protocol.State || request.Scope != d.scope || d.scope.Job == "" {
			return nil, false
		}
		if request.Ticket > d.ticket {
			s.saveFor(request)
		}
		return d.state, d.pending != nil
	}, s.Agent.Drop)
}

// saveFor needs the desk's lock.
func (s *spoke) saveFor(request protocol.Request) {
	d := &s.desk
	d.clear()
	ctx, cancel := context.WithCancel(context.Background())
	d.ticket, d.pending = request.Ticket, cancel
	if request.Final {
		s.agent.Suspend()
	}
	d.saving.Go(func() {
		defer cancel()
		state, _, err := s.agent.SaveState(ctx)
		d.mu.Lock()
		defer d.mu.Unlock()
		if ctx.Err() != nil {
			return
		}
		if d.state, d.pending = state, nil; err != nil {
			s.Agent.Warn(err.Error())
		}
	})
}

func (d *desk) clear() {
	if d.pending != nil {
		d.pending()
	}
	d.ticket, d.state, d.pending = 0, nil, nil
}

func (d *desk) reset(scope clauseshare.Scope) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.clear()
	d.scope = scope
}

func (d *desk) currentScope() clauseshare.Scope {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.scope
}

func (d *desk) close() {
	d.reset(clauseshare.Scope{})
	d.saving.Wait()
}
