package scheduler

import (
	"fmt"
	"slices"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/cnf"
)

const (
	satisfiable, unsatisfiable, unknown = "SAT", "UNSAT", "UNKNOWN"
	// fullPause is the time between tries to store a result on a full disk.
	fullPause = 5 * time.Second
)

func (s *scheduler) enforceLimits(e *entry) {
	switch j := &e.Job; {
	case j.TimeLimitSeconds > 0 && j.RunSeconds >= j.TimeLimitSeconds:
		s.endWithout(e, job.Done, "the time limit was reached")
	case j.CPULimitSeconds > 0 && j.CPUSeconds >= j.CPULimitSeconds:
		s.endWithout(e, job.Done, "the CPU time limit was reached")
	}
}

func (s *scheduler) endForLackOfHosts(e *entry) {
	last, state := e.barred[s.hosts[0].id], job.Failed
	if last.OutOfMemory {
		state = job.Done
	}
	s.endWithout(e, state, last.Failure)
}

func (s *scheduler) endWithout(e *entry, state job.State, reason string) {
	s.end(e, func(final *store.Record, _ protocol.File) {
		final.Job.State, final.Job.Result, final.Job.Reason = state, unknown, reason
	})
}

func (s *scheduler) endWithAnswer(e *entry, answer protocol.JobReport) {
	if !answer.Satisfiable && e.Job.Proof != "" {
		s.endWithProof(e, answer.Configuration)
		return
	}
	s.end(e, func(final *store.Record, formula protocol.File) {
		j := &final.Job
		if !answer.Satisfiable {
			j.State, j.Result, j.Winner = job.Done, unsatisfiable, answer.Configuration
		} else if err := s.checkModel(formula, answer.Model); err != nil {
			j.State, j.Result, j.Reason = job.Failed, unknown, fmt.Sprintf("checking the answer of configuration %q: %v", answer.Configuration, err)
		} else {
			j.State, j.Result, j.Winner, final.Model = job.Done, satisfiable, answer.Configuration, answer.Model
		}
	})
}

// checkModel reads both from the store, so it checks just what users will get.
func (s *scheduler) checkModel(formula, file protocol.File) error {
	bytes, err := s.ledger.GetBytes(s.term, file)
	if err != nil {
		return err
	}
	model, clause, holds := cnf.Model(bytes), 1, false
	return s.ledger.Scan(s.term, formula, func(literals []int32) error {
		for _, literal := range literals {
			switch {
			case literal != 0:
				holds = holds || model.Satisfies(literal)
			case !holds:
				return fmt.Errorf("the model falsifies clause %d", clause)
			default:
				clause, holds = clause+1, false
			}
		}
		return nil
	})
}

// end frees the job's nodes at once. Only the first call counts, and nobody sees the
// end that conclude fills in before it is stored: so a job has one result.
func (s *scheduler) end(e *entry, conclude func(final *store.Record, formula protocol.File)) {
	if e.ending {
		return
	}
	e.ending, s.stale = true, true
	for _, h := range s.hosts {
		if slices.ContainsFunc(h.nodes, func(n *node) bool { return n.job == e || n.refused == e }) {
			s.cool(h, coolDown)
		}
	}
	e.keepOnly(nil)
	e.members, e.root, e.barred = nil, nil, nil
	for _, h := range s.hosts {
		if slices.ContainsFunc(h.nodes, func(n *node) bool { return slices.Contains(n.cached, e.Job.ID) }) {
			h.ended, h.due = append(h.ended, e.Job.ID), true
		}
	}
	last := e.Record
	s.later(func() {
		final := store.Record{Job: last.Job}
		conclude(&final, last.Formula)
		final.Job.Ended, final.Job.ConflictRate = time.Now(), 0
		if s.commit(e, final) {
			_ = s.ledger.Remove(s.term, last.Files()...) // A later sweep would.
			if last.Job.Proof != "" || last.Job.Session {
				s.removeUnnamed(last.Job.ID)
			}
		}
	})
}

// commit tries until the term ends.
func (s *scheduler) commit(e *entry, final store.Record) bool {
	e.writing.Lock()
	defer e.writing.Unlock()
	for s.term.Err() == nil {
		err := s.write(final)
		if err == nil {
			s.change(func() {
				e.Record, s.done = final, append(s.done, e)
				s.stale = s.stale || slices.ContainsFunc(s.live, func(other *entry) bool { return len(other.waitsFor) > 0 })
				close(e.ended)
			})
			s.Note(fmt.Sprintf("job %s is %s after %.2f s: %s", final.Job.ID, final.Job.State, final.Job.RunSeconds, final.Job.Result))
			return true
		}
		select {
		case <-s.term.Done():
		case <-time.After(fullPause):
			s.Warn(fmt.Sprintf("the result of job %s is not stored yet: %v", final.Job.ID, err))
		}
	}
	return false
}
