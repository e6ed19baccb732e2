package crew

import (
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

func (c *crew) report() protocol.Report {
	memory := c.Agent.Guard.Memory()
	report := protocol.Report{
		Version: protocol.Version, Host: c.id, Name: c.Host, Events: c.Decisions(),
		Memory: uint64(memory.Resident), Budget: uint64(memory.Budget.Bytes), BudgetSource: memory.Budget.Source,
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	report.Leaving, report.Jobs, c.leftovers = c.leaving, c.leftovers, nil
	for _, n := range c.nodes {
		node := protocol.NodeReport{Threads: uint64(n.threads), Job: n.task.Job, FirstThread: n.task.FirstThread, Position: n.task.Position}
		for _, s := range n.solvers() {
			news, running := s.takeNews()
			if s == n.active {
				node.Running, node.NoRoom = uint64(running), news.NoRoom
			} else {
				node.Cached = append(node.Cached, s.job)
			}
			if s == n.active || news.Effort.Conflicts > 0 || news.State.Name != "" || news.Answered {
				report.Jobs = append(report.Jobs, news)
			}
		}
		report.Nodes = append(report.Nodes, node)
	}
	report.Busy, c.busy = uint64(c.busy), 0
	return report
}

// takeNews needs the lock.
func (s *solver) takeNews() (news protocol.JobReport, running int) {
	s.setSearching(!s.searchingSince.IsZero())
	// A checkpoint is reported twice, and on for as long as the scheduler is silent.
	if news = s.news; s.toldOfSave && s.crew.silence <= protocol.BeatInterval {
		s.news.State, s.news.History = protocol.File{}, protocol.File{}
	}
	s.toldOfSave = s.crew.silence <= protocol.BeatInterval
	if s.agent == nil {
		return news, 0
	}
	totals, before := s.agent.Totals(), s.reported
	s.reported = totals
	news.Effort, news.PeakMemory, news.Began = totals.Effort.Since(before.Effort), uint64(totals.PeakMemoryBytes), uint64(totals.Began)
	if s.isRoot {
		news.Rounds = uint64(totals.Rounds.Rounds - before.Rounds.Rounds)
		news.Shared = uint64(totals.Rounds.Shared - before.Rounds.Shared)
		news.Filtered = uint64(totals.Rounds.Filtered - before.Rounds.Filtered)
	}
	return news, int(s.threads) - totals.Parked
}

// setSearching keeps the crew's account of busy time. It needs the lock.
func (s *solver) setSearching(searching bool) {
	now := time.Now()
	if !s.searchingSince.IsZero() {
		s.crew.busy += now.Sub(s.searchingSince)
	}
	if s.searchingSince = (time.Time{}); searching {
		s.searchingSince = now
	}
}
