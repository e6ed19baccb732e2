package client

import (
	"context"
	"errors"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/cnf"
)

// Session is the client's side of a job that answers queries. A scheduler holds a query only
// while it is being asked, so a new one needs to know nothing of the earlier ones.
type Session struct {
	*Client
	job job.Job
	// chain is the latest stored query with clauses, and unsent has the clauses since.
	chain  protocol.File
	unsent []int32
	asked  uint64
	spent  []spentQuery
}

// spentQuery has no clauses, so it is needed only while a slow node may still be told of it.
type spentQuery struct {
	file protocol.File
	at   time.Time
}

const spentLasts = time.Minute

// Begin submits the job.
func (c *Client) Begin(ctx context.Context, formula *cnf.Formula, spec job.Spec) (*Session, error) {
	accepted, err := c.Submit(ctx, formula, spec)
	if err != nil {
		return nil, err
	}
	return &Session{Client: c, job: accepted}, nil
}

// Ask returns no answer if the job has ended. It waits for an absent service until ctx ends.
func (s *Session) Ask(ctx context.Context, clauses, assumptions []int32) (*protocol.Answer, job.Job, error) {
	s.unsent = append(s.unsent, clauses...)
	if s.job.State.Ended() {
		return nil, s.job, nil
	}
	file, err := s.put(ctx, assumptions)
	if err != nil {
		return nil, s.job, err
	}
	if s.asked++; file != s.chain {
		defer func() { s.spent = append(s.spent, spentQuery{file, time.Now()}) }()
	}
	for request := (api.Request{Verb: api.Query, ID: s.job.ID, Number: s.asked, Query: file}); ; {
		reply, err := s.Client.Ask(ctx, request)
		if errors.Is(err, errSilent) {
			continue
		}
		if err != nil {
			s.tidily(api.Request{Verb: api.Query, ID: s.job.ID, Number: s.asked + 1})
			s.asked++
			return nil, s.job, err
		}
		if s.job = reply.Job; reply.Answer != nil {
			answer, err := s.fetch(ctx, *reply.Answer)
			return answer, s.job, err
		}
		if s.job.State.Ended() {
			return nil, s.job, nil
		}
	}
}

// put waits for a service that is away, but not for one that is there and cannot store.
func (s *Session) put(ctx context.Context, assumptions []int32) (protocol.File, error) {
	const tries = 2
	for len(s.spent) > 0 && time.Since(s.spent[0].at) > spentLasts {
		_, s.spent = s.store.Remove(ctx, s.spent[0].file), s.spent[1:] // At worst it goes with the job.
	}
	query := store.Query{Before: s.chain, Clauses: s.unsent, Assumptions: assumptions}
	for try := 1; ; try++ {
		file, err := s.store.PutQuery(ctx, s.job.ID, query)
		switch {
		case err == nil && len(s.unsent) > 0:
			s.chain, s.unsent = file, nil
			return file, nil
		case err == nil || try == tries:
			return file, unavailable(ctx, err)
		}
		for err = errSilent; errors.Is(err, errSilent); {
			_, err = s.Client.Ask(ctx, api.Request{Verb: api.Get, ID: s.job.ID})
		}
		if err != nil {
			return file, err
		}
	}
}

func (s *Session) fetch(ctx context.Context, news api.Answer) (_ *protocol.Answer, err error) {
	answer := &protocol.Answer{Satisfiable: news.Satisfiable, Configuration: news.Configuration}
	if news.Satisfiable {
		answer.Model, err = s.store.GetBytes(ctx, news.File)
	} else if news.File.Name != "" {
		answer.Core, err = s.store.Words(ctx, news.File)
	}
	if err != nil {
		return nil, err
	}
	_ = s.store.Remove(ctx, news.File) // A later sweep would.
	return answer, nil
}

// tidily sends a request whose loss the scheduler makes up for in time.
func (s *Session) tidily(request api.Request) {
	ctx, cancel := context.WithTimeout(context.Background(), tidyTime)
	defer cancel()
	_, _ = s.Client.Ask(ctx, request)
}

// Close cancels the job.
func (s *Session) Close() { s.tidily(api.Request{Verb: api.Cancel, ID: s.job.ID}) }
