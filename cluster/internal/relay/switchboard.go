package relay

import (
	"maps"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// Switchboard lets the relays of one connection share a subscription for each job, so
// that a broadcast reaches their host once. The zero value is ready.
type Switchboard struct {
	mu    sync.Mutex
	lines map[string]*line
}

type line struct {
	unsubscribe func()
	listeners   map[*Relay]bool
}

func (s *Switchboard) listen(r *Relay, conn *nats.Conn, job string) (hangUp func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lines[job]
	if l == nil {
		l = &line{listeners: map[*Relay]bool{}}
		l.unsubscribe = protocol.Subscribe(conn, protocol.RoundSubject(job), func(m protocol.Round) { s.pass(l, m) }, r.drop)
		if s.lines == nil {
			s.lines = map[string]*line{}
		}
		s.lines[job] = l
	}
	l.listeners[r] = true
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if delete(l.listeners, r); len(l.listeners) == 0 {
			delete(s.lines, job)
			l.unsubscribe()
		}
	}
}

func (s *Switchboard) pass(l *line, m protocol.Round) {
	s.mu.Lock()
	listeners := slices.Collect(maps.Keys(l.listeners))
	s.mu.Unlock()
	for _, r := range listeners {
		for _, n := range r.nodes {
			n.post(m)
		}
	}
}
