package portfolio

import (
	"context"

	"github.com/shoalsat/shoal/portfolio/internal/wire"
)

// Select is [clauseshare.Store.Select] in the subprocess. It returns nil if no
// formula is loaded, or if the subprocess dies or ctx ends first. A buffer that
// comes too late is not lost: the next call returns it. Calls must not overlap.
func (s *Supervisor) Select(ctx context.Context, limit int) []byte {
	p := s.loaded()
	if p == nil {
		return nil
	}
	if !p.selecting.Swap(true) {
		p.send(&wire.Select{Limit: limit})
	}
	select {
	case reply := <-p.selected:
		p.selecting.Store(false)
		return reply.Buffer
	case <-p.dead:
	case <-ctx.Done():
	}
	return nil
}

// Filter is [clauseshare.Store.Filter] in the subprocess. It returns nil if no
// formula is loaded, if the buffer is malformed, or if the subprocess dies or ctx
// ends first. Calls must not overlap.
func (s *Supervisor) Filter(ctx context.Context, round uint64, merged []byte) []byte {
	p := s.loaded()
	if p == nil || !p.offer(&wire.Filter{Round: round, Merged: merged}) {
		return nil
	}
	for {
		select {
		case reply := <-p.filtered:
			if reply.Round == round {
				return reply.Bits
			}
		case <-p.dead:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

// Deliver is [clauseshare.Store.Deliver] in the subprocess. A subprocess that is
// far behind with its commands misses the round.
func (s *Supervisor) Deliver(round uint64, merged, bits []byte) {
	if p := s.loaded(); p != nil {
		p.offer(&wire.Deliver{Round: round, Merged: merged, Bits: bits})
	}
}

// Warm is [clauseshare.Store.Warm] in the subprocess. It does nothing before Load.
func (s *Supervisor) Warm(history []byte) {
	if p := s.loaded(); p != nil {
		p.send(&wire.Warm{Buffer: history})
	}
}

// loaded returns the current subprocess if it has been given a formula.
func (s *Supervisor) loaded() *process {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.job == nil {
		return nil
	}
	return s.process
}

// replace puts a reply into a mailbox of size one, over any that nobody took.
// There is one sender.
func replace[T wire.Message](mailbox chan T, reply T) {
	select {
	case <-mailbox:
	default:
	}
	mailbox <- reply
}
