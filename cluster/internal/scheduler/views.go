package scheduler

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/proof/assemble"
)

// The timeline covers five minutes.
const (
	momentGap   = 500 * time.Millisecond
	keptMoments = 600
	momentJobs  = 32
)

func (e *entry) view() job.Job {
	j := e.Job
	if j.State == job.Proving {
		j.ProofShare = float64(e.assembled.Load()) / assemble.Whole
	}
	return j
}

func (s *scheduler) describe(e *entry) api.Reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	reply := api.Reply{Job: e.view(), Model: e.Model, Proof: e.Proof}
	if len(e.members) > 0 {
		reply.Job.Tree = make([]job.Node, len(e.members))
	}
	for position, n := range e.members {
		place := protocol.Seat{Position: uint64(position), Size: uint64(len(e.members))}.Place(0)
		reply.Job.Tree[place.Index] = job.Node{Host: n.host.report.Name, Threads: n.running}
	}
	return reply
}

// list is in the order of submission.
func (s *scheduler) list(ended int) (jobs []job.Job) {
	for _, e := range s.jobs {
		if e.Job.State != "" && !e.Job.State.Ended() {
			jobs = append(jobs, e.view())
		}
	}
	if ended < 0 || ended > len(s.done) {
		ended = len(s.done)
	}
	for _, e := range s.done[len(s.done)-ended:] {
		jobs = append(jobs, e.Job)
	}
	slices.SortFunc(jobs, func(a, b job.Job) int { return cmp.Or(a.Submitted.Compare(b.Submitted), cmp.Compare(a.ID, b.ID)) })
	return jobs
}

func (s *scheduler) status() job.Status {
	status := job.Status{
		Scheduler: s.Host, Elected: s.elected, NodeSeconds: s.nodeSeconds, Hosts: []job.Host{},
		Jobs: map[job.State]int{job.Waiting: 0, job.Queued: 0, job.Running: 0, job.Proving: 0, job.Done: 0, job.Cancelled: 0, job.Failed: 0},
	}
	for _, e := range s.jobs {
		if e.Job.State != "" {
			status.Jobs[e.Job.State]++
		}
	}
	for _, h := range s.hosts {
		r := h.report
		view := job.Host{
			Name: r.Name, Nodes: len(h.nodes), MemoryBytes: int64(r.Memory), BudgetBytes: int64(r.Budget), BudgetSource: r.BudgetSource,
			Events: append([]job.Event{}, h.events...),
		}
		for i, n := range h.nodes {
			view.Threads += n.threads
			view.RunningThreads += int(r.Nodes[i].Running)
			if view.SuspendedSolvers += len(r.Nodes[i].Cached); n.job != nil {
				view.AssignedNodes++
			}
		}
		status.Nodes += view.Nodes
		status.Threads, status.Hosts = status.Threads+view.Threads, append(status.Hosts, view)
	}
	return status
}

func (s *scheduler) recordMoment() {
	// The rate follows about the last two seconds, since reports come unevenly.
	const smoothing = 0.25
	moment, gap := job.Moment{At: time.Now(), Threads: map[string]int{}}, momentGap
	if len(s.timeline) > 0 {
		gap = moment.At.Sub(s.timeline[len(s.timeline)-1].At)
	}
	if gap < momentGap {
		return
	}
	var running []*entry
	for _, e := range s.live {
		if j := &e.Job; len(e.members) > 0 {
			j.ConflictRate += smoothing * (float64(j.Conflicts-e.sampled)/gap.Seconds() - j.ConflictRate)
			running, e.sampled = append(running, e), j.Conflicts
		} else {
			j.ConflictRate = 0
		}
	}
	slices.SortStableFunc(running, func(a, b *entry) int { return b.Job.Threads - a.Job.Threads })
	for rank, e := range running {
		if rank < momentJobs {
			moment.Threads[e.Job.ID] = e.Job.Threads
		} else {
			moment.Threads[""] += e.Job.Threads
		}
	}
	for _, n := range s.nodes {
		moment.Capacity += n.threads
	}
	s.timeline = append(s.timeline[max(len(s.timeline)+1-keptMoments, 0):], moment)
}

func (s *scheduler) timelineSince(since time.Time) []job.Moment {
	return slices.DeleteFunc(slices.Clone(s.timeline), func(m job.Moment) bool { return !m.At.After(since) })
}
