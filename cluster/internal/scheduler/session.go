package scheduler

import (
	"fmt"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/job"
)

// A query is withdrawn, and in the end its session cancelled, when the client has been silent so long.
const queryPatience, sessionPatience = 10 * time.Second, 24 * time.Hour

// query is a session's latest. It is not stored, since the client repeats it until it has the answer.
type query struct {
	number uint64
	// file is none once it is answered or withdrawn.
	file    protocol.File
	answer  *api.Answer
	settled chan struct{}
	silence time.Duration
}

func (e *entry) isIdle() bool { return e.Job.Session && e.query.file.Name == "" }

func (s *scheduler) settle(e *entry, answer *api.Answer) {
	if q := &e.query; q.file.Name != "" {
		q.file, q.answer, s.stale = protocol.File{}, answer, true
		close(q.settled)
	}
}

// ask takes a request without a file to withdraw the query.
func (s *scheduler) ask(request api.Request) (api.Reply, error) {
	var e *entry
	var settled chan struct{}
	s.change(func() {
		if e = s.jobs[request.ID]; e == nil || !e.Job.Session || !protocol.BelongTo(request.ID, request.Query) {
			e = nil
			return
		}
		if q := e.query; request.Number > q.number || request.Number == q.number && e.isIdle() && q.answer == nil {
			s.settle(e, nil)
			e.query, s.stale = query{number: request.Number, file: request.Query, settled: make(chan struct{})}, true
			e.moved = e.moved || len(e.members) > 0
		}
		e.query.silence, settled = 0, e.query.settled
	})
	if e == nil {
		return api.Reply{}, fmt.Errorf("%w: there is no session %.64q", job.ErrNotFound, request.ID)
	}
	if request.Query.Name != "" {
		select {
		case <-settled:
		case <-e.ended:
		case <-s.term.Done():
		case <-time.After(api.Hold):
		}
	}
	reply := s.describe(e)
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.query.number == request.Number {
		reply.Answer = e.query.answer
	}
	return reply, nil
}

func (s *scheduler) takeSessionAnswer(e *entry, news protocol.JobReport) {
	if news.Query == e.query.file {
		s.settle(e, &api.Answer{Satisfiable: news.Satisfiable, Configuration: news.Configuration, File: news.Model})
	}
}

func (s *scheduler) watchSession(e *entry, elapsed time.Duration) {
	if e.query.silence += elapsed; e.query.silence > sessionPatience {
		s.endWithout(e, job.Cancelled, "its client has been silent for a day")
	} else if e.query.silence > queryPatience {
		s.settle(e, nil)
	}
}
