package scheduler

import (
	"slices"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/schedule"
	"github.com/shoalsat/shoal/cluster/job"
)

// A job's demand starts at one node and doubles at this pace, so that an easy one is
// over before its formula has gone to every host.
const (
	doublingTime    = 50 * time.Millisecond
	doublingPerWord = 50 * time.Nanosecond
)

func (s *scheduler) largestNode() (threads int) {
	for _, h := range s.hosts {
		threads = max(threads, h.largestNode)
	}
	return threads
}

// demandOf is in nodes. Under a cap on threads it follows the nodes that the job has got.
func (s *scheduler) demandOf(e *entry, largest int) int {
	doublings := e.place.RunTime / (doublingTime + time.Duration(e.Formula.Words)*doublingPerWord)
	allowed := len(s.nodes)
	if len(e.barred) > 0 {
		allowed = 0
		for _, h := range s.hosts {
			if _, barred := e.barred[h.id]; !barred {
				allowed += len(h.nodes)
			}
		}
	}
	demand := min(max(1<<min(doublings, 30), len(e.members)), allowed)
	if rest, needed := min(e.Job.MaxThreads, 1<<30), 0; rest > 0 && largest > 0 {
		for ; rest > 0 && needed < len(e.members); needed++ {
			rest -= e.members[needed].threads
		}
		demand = min(demand, needed+(max(rest, 0)+largest-1)/largest)
	}
	return demand
}

// runnable drops the jobs that are ending, and returns those that wait for no other.
func (s *scheduler) runnable() (entries []*entry) {
	largest := s.largestNode()
	for _, e := range s.live {
		for len(e.waitsFor) > 0 && (s.jobs[e.waitsFor[0]] == nil || s.jobs[e.waitsFor[0]].Job.State.Ended()) {
			e.waitsFor = e.waitsFor[1:]
		}
		switch e.demand = s.demandOf(e, largest); {
		case e.ending:
		case len(e.waitsFor) > 0 || e.isIdle():
			e.keepOnly(nil)
			e.layOut(nil)
			e.Job.State, e.place.Admitted = job.Waiting, false
		case e.demand == 0 && len(e.barred) > 0 && len(s.hosts) > 0:
			s.endForLackOfHosts(e)
		default:
			entries = append(entries, e)
		}
	}
	s.live = slices.DeleteFunc(s.live, func(e *entry) bool { return e.ending })
	return entries
}

func (s *scheduler) rebalance() {
	entries := s.runnable()
	places := make([]*schedule.Entry, len(entries))
	for i, e := range entries {
		places[i], e.Job.State = &e.place, job.Queued
	}
	s.queue.Admit(places, len(s.nodes))
	var admitted []*entry
	var claims []schedule.Claim
	s.stale, s.wanted = false, 0
	for _, e := range entries {
		if s.wanted = min(s.wanted+e.demand, len(s.nodes)); e.place.Admitted {
			admitted, claims = append(admitted, e), append(claims, schedule.Claim{Priority: e.Job.Priority, Demand: e.demand})
		} else if len(e.members) > 0 || e.moved {
			e.keepOnly(nil)
			e.layOut(nil)
		}
	}
	jobs := s.assign(admitted, schedule.Volumes(claims, len(s.nodes)))
	members := make([][]*node, len(admitted))
	for i, e := range admitted {
		for _, index := range jobs[i].Members {
			members[i] = append(members[i], s.nodes[index])
		}
		if e.moved = e.moved || !slices.Equal(members[i], e.members); e.moved {
			e.keepOnly(members[i])
		}
	}
	for i, e := range admitted {
		if e.moved {
			e.layOut(members[i])
		}
		if len(e.members) > 0 {
			e.Job.State = job.Running
		}
	}
}

func (s *scheduler) assign(admitted []*entry, volumes []int) []schedule.Job {
	jobs, byID := make([]schedule.Job, len(admitted)), map[string]*schedule.Job{}
	for i, e := range admitted {
		j := &jobs[i]
		j.Volume, byID[e.Job.ID] = volumes[i], j
		for _, n := range e.members {
			j.Members = append(j.Members, n.index)
		}
		if len(e.barred) > 0 {
			j.Barred = map[int]bool{}
			for _, h := range s.hosts {
				_, j.Barred[h.index] = e.barred[h.id]
			}
		}
	}
	hostOf := make([]int, len(s.nodes))
	for i, n := range s.nodes {
		hostOf[i] = n.host.index
		for _, id := range n.cached {
			if j := byID[id]; j != nil {
				j.Cached = append(j.Cached, i)
			}
		}
	}
	schedule.Assign(jobs, hostOf)
	return jobs
}

// keepOnly frees the job's other nodes.
func (e *entry) keepOnly(members []*node) {
	kept := make(map[*node]bool, len(members))
	for _, n := range members {
		kept[n] = true
	}
	for _, n := range e.members {
		if !kept[n] {
			n.job, n.cached, n.host.due = nil, append(n.cached, e.Job.ID), true
		}
	}
}

// layOut gives the members their places, and new ones the lowest thread numbers that are free.
func (e *entry) layOut(members []*node) {
	e.members, e.moved, e.Job.Threads = members, false, 0
	var root *node
	if len(members) > 0 {
		root = members[0]
	}
	if root != e.root {
		e.root = root
		e.term++
	}
	hosts, taken := map[*host]bool{}, map[int]bool{}
	for position, n := range members {
		if n.position, n.running = position, n.threads; e.Job.MaxThreads > 0 {
			n.running = max(min(n.threads, e.Job.MaxThreads-e.Job.Threads), 1)
		}
		e.Job.Threads += n.running
		hosts[n.host], n.host.due = true, true
		for thread := 0; n.job == e && thread < n.running; thread++ {
			taken[n.firstThread+thread] = true
		}
	}
	e.Job.Hosts = len(hosts)
	next := 0
	for _, n := range members {
		for free := 0; n.job != e; next++ {
			if free++; taken[next] {
				free = 0
			} else if free == n.running {
				n.job, n.firstThread = e, next+1-free
			}
		}
	}
}

func (s *scheduler) taskOf(n *node) protocol.Task {
	// Before this the root has no history that would be worth a request.
	const worthFetching = time.Second
	e := n.job
	if e == nil {
		return protocol.Task{}
	}
	task := protocol.Task{
		Job: e.Job.ID, Formula: e.Formula, Portfolio: e.Portfolio, State: e.State, History: e.History, Query: e.query.file,
		Seed: e.Job.Seed, FirstThread: uint64(n.firstThread), Threads: uint64(n.running), Alone: e.Job.MaxThreads == 1, Logging: e.Job.Proof != "",
		Epoch: s.ledger.Epoch, Term: e.term, Position: uint64(n.position), Size: uint64(len(e.members)), SaveEvery: uint64(s.CheckpointEvery),
	}
	if e.Portfolio.Name == "" {
		task.Preset = e.Job.Portfolio
	}
	if n != e.root && e.place.RunTime > worthFetching {
		task.Donor = e.root.host.id
	}
	return task
}

func (s *scheduler) sendOrders() {
	for _, h := range s.hosts {
		if !h.due {
			continue
		}
		s.sequence++
		orders := protocol.Orders{Version: protocol.Version, Epoch: s.ledger.Epoch, Sequence: s.sequence, Ended: h.ended}
		for _, n := range h.nodes {
			orders.Tasks = append(orders.Tasks, s.taskOf(n))
		}
		protocol.Publish(s.Links.Control, protocol.OrdersSubject(h.id), orders)
		h.due, h.ended = false, nil
	}
}
