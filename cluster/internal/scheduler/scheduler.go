package scheduler

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/schedule"
	"github.com/shoalsat/shoal/cluster/internal/store"
	"github.com/shoalsat/shoal/cluster/job"
)

// rollCall is how long a new scheduler lets hosts tell what they are doing before it moves any.
const rollCall = 750 * time.Millisecond

// scheduler is the state of one term. The lock is never held during a request to the store.
type scheduler struct {
	Config
	term       context.Context
	endTerm    context.CancelCauseFunc
	ledger     *store.Ledger
	lease      *store.Lease
	elected    time.Time
	background sync.WaitGroup
	proving    chan struct{}

	mu      sync.Mutex
	retired bool
	// jobs has all. Live ones are in the order of their submission, and done ones in that of their end.
	jobs       map[string]*entry
	live, done []*entry
	queue      schedule.Queue

	hosts []*host
	nodes []*node
	// stale asks for a rebalance, which waits until the roll call is over.
	stale       bool
	rollCallEnd time.Time
	sequence    uint64

	wanted      int
	nodeSeconds job.NodeSeconds
	timeline    []job.Moment
}

// entry is a job. Its record runs ahead of the stored one, except that an end shows only once it is stored.
type entry struct {
	store.Record
	place schedule.Entry
	// refusal is set before accepted is closed.
	accepted, ended chan struct{}
	refusal         error
	ending          bool
	writing         sync.Mutex
	// outdated is the state before the record's, of which a host may still tell.
	outdated protocol.File
	// abort and assembled are for a job that is proving.
	abort     context.CancelCauseFunc
	assembled atomic.Int64

	query    query
	waitsFor []string
	demand   int
	members  []*node
	moved    bool
	root     *node
	term     uint64
	barred   map[protocol.HostID]protocol.JobReport
	// sampled is the conflicts at the last moment of the timeline.
	sampled int64
}

func newEntry(record store.Record) *entry {
	return &entry{
		Record: record, accepted: make(chan struct{}), ended: make(chan struct{}), waitsFor: record.Job.After, sampled: record.Job.Conflicts,
		place: schedule.Entry{Priority: record.Job.Priority, RunTime: time.Duration(record.Job.RunSeconds * float64(time.Second))},
	}
}

func newScheduler(term context.Context, end context.CancelCauseFunc, config Config, ledger *store.Ledger, lease *store.Lease, records []store.Record) *scheduler {
	s := &scheduler{Config: config, term: term, endTerm: end, ledger: ledger, lease: lease, elected: time.Now(), jobs: map[string]*entry{}, stale: true, proving: make(chan struct{}, 1)}
	for _, record := range records {
		e := newEntry(record)
		s.jobs[e.Job.ID] = e
		if close(e.accepted); e.Job.State.Ended() {
			close(e.ended)
			e.ending, s.done = true, append(s.done, e)
		} else {
			e.Job.State, e.Job.Threads, e.Job.Hosts, e.Job.ConflictRate = job.Queued, 0, 0, 0
			s.live, s.rollCallEnd = append(s.live, e), time.Now().Add(rollCall)
		}
	}
	slices.SortFunc(s.live, func(a, b *entry) int { return a.Job.Submitted.Compare(b.Job.Submitted) })
	slices.SortFunc(s.done, func(a, b *entry) int { return a.Job.Ended.Compare(b.Job.Ended) })
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.live {
		if e.Refuter != "" {
			s.endWithProof(e, e.Refuter)
		}
	}
	return s
}

// inPower is false from the moment that another scheduler might be.
func (s *scheduler) inPower() bool { return !s.retired && s.term.Err() == nil && s.lease.Held() }

// change edits the state, and acts on the result.
func (s *scheduler) change(edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if edit(); !s.inPower() {
		return
	}
	if s.stale && time.Now().After(s.rollCallEnd) {
		s.rebalance()
	}
	if !s.stale {
		s.sendOrders()
	}
}

// later needs the lock.
func (s *scheduler) later(work func()) {
	if !s.retired {
		s.background.Go(work)
	}
}

func (s *scheduler) tick(elapsed time.Duration) {
	s.change(func() {
		s.findSilentHosts(elapsed)
		s.nodeSeconds.Wanted += float64(s.wanted) * elapsed.Seconds()
		largest, contested := s.largestNode(), slices.ContainsFunc(s.live, func(e *entry) bool { return e.Job.State == job.Queued })
		for _, e := range s.live {
			if e.Job.Session {
				s.watchSession(e, elapsed)
			}
			if len(e.members) == 0 {
				continue
			}
			s.nodeSeconds.Assigned += float64(len(e.members)) * elapsed.Seconds()
			e.place.RunTime += elapsed
			e.Job.RunSeconds = e.place.RunTime.Seconds()
			s.enforceLimits(e)
			s.stale = s.stale || contested && e.place.TurnIsOver() || s.demandOf(e, largest) != e.demand
		}
		s.recordMoment()
	})
}

// retire stores the figures of running jobs, and waits for all writes.
func (s *scheduler) retire() {
	s.mu.Lock()
	for _, e := range s.live {
		if len(e.members) > 0 {
			s.saveProgress(e)
		}
	}
	s.retired = true
	s.mu.Unlock()
	s.background.Wait()
}

// write ends the term if another scheduler has begun one.
func (s *scheduler) write(record store.Record) error {
	err := s.ledger.Write(s.term, record)
	if errors.Is(err, store.ErrFenced) {
		s.endTerm(err)
	}
	return err
}

// saveProgress writes the record, and then removes the files that it no longer names.
func (s *scheduler) saveProgress(e *entry, outdated ...protocol.File) {
	s.later(func() {
		e.writing.Lock()
		defer e.writing.Unlock()
		s.mu.Lock()
		record, ending := e.Record, e.ending
		s.mu.Unlock()
		if ending {
			return
		}
		if err := s.write(record); err == nil {
			_ = s.ledger.Remove(s.term, outdated...) // A later sweep would.
		} else if s.term.Err() == nil {
			s.Warn("the progress of job " + record.Job.ID + " was not saved: " + err.Error())
		}
	})
}
