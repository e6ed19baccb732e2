package scheduler

import (
	"context"
	"maps"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
)

const retentionGap = time.Second

// tidy applies the retention rule, and removes the files that no record names: those
// of a client or a host that died before it told of them. What fails is tried again.
func (s *scheduler) tidy(ctx context.Context) {
	var strays map[string]int
	for swept := (time.Time{}); ; {
		if expired := s.expire(); len(expired) > 0 && s.ledger.Confirm(ctx) == nil {
			for _, id := range expired {
				_ = s.ledger.Forget(ctx, id)
			}
		}
		if time.Since(swept) >= s.SweepEvery {
			strays, swept = s.sweep(ctx, strays), time.Now()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retentionGap):
		}
	}
}

func (s *scheduler) expire() (ids []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.done) > s.KeepJobs || len(s.done) > 0 && time.Since(s.done[0].Job.Ended) > s.KeepFor {
		ids = append(ids, s.done[0].Job.ID)
		delete(s.jobs, s.done[0].Job.ID)
		s.done[0], s.done = nil, s.done[1:]
	}
	return ids
}

// sweep removes the strays that were strays last time too, and so are no upload under way.
func (s *scheduler) sweep(ctx context.Context, earlier map[string]int) (strays map[string]int) {
	strays, err := s.ledger.FileNames(ctx, "*")
	if err != nil {
		return nil
	}
	s.mu.Lock()
	for _, e := range s.jobs {
		for _, file := range e.Files() {
			delete(strays, file.Name)
		}
	}
	maps.DeleteFunc(strays, func(name string, _ int) bool {
		e := s.jobs[store.UnnamedOf(name)]
		return e != nil && !e.Job.State.Ended()
	})
	s.mu.Unlock()
	if len(earlier) == 0 || s.ledger.Confirm(ctx) != nil {
		return strays
	}
	maps.DeleteFunc(strays, func(name string, _ int) bool {
		return earlier[name] > 0 && s.ledger.Remove(ctx, protocol.File{Name: name}) == nil
	})
	return strays
}
