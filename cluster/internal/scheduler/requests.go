package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/configs"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/memguard"
	"github.com/shoalsat/shoal/portfolio"
)

// handle stays silent once another scheduler might know better.
func (s *scheduler) handle(request api.Request) (reply api.Reply, ok bool) {
	var err error
	switch request.Verb {
	case api.Submit:
		reply, err = s.submit(request.Record)
	case api.Get, api.Cancel:
		reply, err = s.getOrCancel(request)
	case api.Query:
		reply, err = s.ask(request)
	default:
		reply, err = s.look(request)
	}
	if err != nil {
		reply = api.Fail(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return reply, s.inPower()
}

func (s *scheduler) look(request api.Request) (reply api.Reply, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch request.Verb {
	case api.Vet:
		err = s.vet(request.Record)
	case api.List:
		reply.Jobs = s.list(request.Ended)
	case api.Status:
		reply.Status = s.status()
	case api.Timeline:
		reply.Timeline = s.timelineSince(request.Since)
	default:
		err = fmt.Errorf("the service knows no request %q", request.Verb)
	}
	return reply, err
}

func (s *scheduler) await(event <-chan struct{}, limit time.Duration) bool {
	select {
	case <-event:
	case <-s.term.Done():
	case <-time.After(min(limit, api.Hold)):
	}
	select {
	case <-event:
		return true
	default:
		return false
	}
}

func (s *scheduler) getOrCancel(request api.Request) (api.Reply, error) {
	s.mu.Lock()
	e := s.jobs[request.ID]
	s.mu.Unlock()
	if e != nil && !s.await(e.accepted, api.Hold) {
		return api.Reply{Pending: true}, nil
	}
	if e == nil || e.refusal != nil {
		return api.Reply{}, fmt.Errorf("%w: %.64q", job.ErrNotFound, request.ID)
	}
	if request.Verb == api.Cancel {
		s.change(func() {
			if s.endWithout(e, job.Cancelled, errCancelled.Error()); e.abort != nil {
				e.abort(errCancelled)
			}
		})
		if !s.await(e.ended, api.Hold) {
			return api.Reply{Pending: true}, nil
		}
	}
	s.await(e.ended, request.Wait)
	return s.describe(e), nil
}

func (s *scheduler) vet(record store.Record) error {
	const wordSize = 4
	j := record.Job
	if err := j.Check(); err != nil {
		return err
	}
	for _, id := range j.After {
		if other := s.jobs[id]; other == nil || other.Job.State == "" {
			return fmt.Errorf("%w: it waits for %.64q, and there is no such job", job.ErrRefused, id)
		}
	}
	switch open := len(s.jobs) - len(s.done); {
	case !protocol.IsServiceJobID(j.ID) || j.Variables < 0 || j.Variables > cnf.MaxVariable:
		return fmt.Errorf("%w: its id or its number of variables is out of range", job.ErrRefused)
	case record.Formula.Words > uint64(s.MaxFormulaBytes/wordSize):
		return fmt.Errorf("%w: at 4 bytes a literal and clause it takes %d bytes, and this service's limit is %d (%s)",
			job.ErrTooLarge, record.Formula.Words*wordSize, s.MaxFormulaBytes, memguard.Size(s.MaxFormulaBytes))
	case open >= s.MaxQueue:
		return fmt.Errorf("%w: %d jobs have yet to end, which is this service's limit", job.ErrQueueFull, open)
	}
	return nil
}

// submit accepts a job once, however often it is asked to.
func (s *scheduler) submit(given store.Record) (_ api.Reply, err error) {
	id := given.Job.ID
	s.mu.Lock()
	e := s.jobs[id]
	if e == nil {
		if err = s.vet(given); err == nil {
			record := store.Record{Job: job.Job{ID: id, Spec: given.Job.Spec, Variables: given.Job.Variables}, Formula: given.Formula, Portfolio: given.Portfolio}
			record.Job.Priority = cmp.Or(record.Job.Priority, 1)
			e = newEntry(record)
			s.jobs[id] = e
			s.later(func() { s.accept(e, record) })
		}
	}
	s.mu.Unlock()
	switch {
	case err != nil:
		return api.Reply{}, err
	case !s.await(e.accepted, api.Hold):
		return api.Reply{Pending: true}, nil
	}
	return s.describe(e), e.refusal
}

func (s *scheduler) accept(e *entry, record store.Record) {
	err := s.verify(&record)
	if err != nil {
		err = fmt.Errorf("%w: %w", job.ErrRefused, err)
	} else {
		record.Job.State, record.Job.Submitted = job.Queued, time.Now()
		if err = s.write(record); err != nil {
			err = fmt.Errorf("%w: %w", job.ErrUnavailable, err)
		}
	}
	s.change(func() {
		if e.refusal = err; err == nil {
			e.Record, s.live, s.stale = record, append(s.live, e), true
		} else {
			delete(s.jobs, record.Job.ID)
		}
	})
	close(e.accepted)
}

// verify sees that the files are whole and sound, and counts the formula.
func (s *scheduler) verify(record *store.Record) error {
	j, last, highest := &record.Job, int32(0), 0
	if record.Formula.Name == "" || !protocol.BelongTo(j.ID, record.Files()...) {
		return errors.New("its files are not its own")
	}
	if record.Portfolio.Name != "" {
		text, err := s.ledger.GetBytes(s.term, record.Portfolio)
		if err == nil {
			_, err = portfolio.Parse(text)
		}
		if err != nil {
			return fmt.Errorf("its portfolio: %w", err)
		}
	} else if _, known := configs.Preset(j.Portfolio); !known && j.Portfolio != "" {
		return fmt.Errorf("the service has no preset %.64q", j.Portfolio)
	}
	err := s.ledger.Scan(s.term, record.Formula, func(literals []int32) error {
		for _, last = range literals {
			if highest = max(highest, int(last), -int(last)); last == 0 {
				j.Clauses++
			}
		}
		return nil
	})
	switch {
	case err != nil:
		return fmt.Errorf("its formula: %w", err)
	case last != 0:
		return errors.New("its last clause does not end in 0")
	case highest > cnf.MaxVariable:
		return fmt.Errorf("variable %d is past the limit of %d", highest, cnf.MaxVariable)
	case j.Variables == 0: // A lower count hides the links of XOR lines.
		j.Variables = highest
	}
	return nil
}
