package scheduler

import (
	"fmt"
	"slices"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/job"
)

// keptEvents is how many of a guard's decisions the status shows.
const keptEvents = 10

// coolDown is how long a node that lacks memory is left out, unless a job on its host ends.
// Its job queues meanwhile, and so gets its turn on the other nodes.
const coolDown = 20 * time.Second

type host struct {
	id          protocol.HostID
	index       int
	nodes       []*node
	largestNode int
	report      protocol.Report
	silence     time.Duration
	events      []job.Event
	// due says that it is to be sent orders, which name the jobs that have ended.
	due   bool
	ended []string
}

type node struct {
	host           *host
	index, threads int
	cached         []string
	// cooling is the time until it is used again, since it had no room for refused.
	cooling time.Duration
	refused *entry
	// The rest is its part in a job.
	job                            *entry
	position, firstThread, running int
}

func (s *scheduler) listenToHosts() (stop func()) {
	control := s.Links.Control
	invitation := protocol.Invitation{Version: protocol.Version, Stage: protocol.Service}
	closeDoor := protocol.Subscribe(control, protocol.DoorSubject(s.Name), func(knock protocol.Knock) {
		protocol.Publish(control, protocol.InvitationSubject(knock.Host), invitation)
	}, s.Drop)
	stopReports := protocol.Serve(control, protocol.ReportSubject(s.Name), func(report protocol.Report, replyTo string) {
		if s.change(func() { s.hear(report) }); protocol.IsReply(replyTo) {
			_ = control.Publish(replyTo, nil) // A host that leaves waits only a moment for this.
		}
	}, s.Drop)
	protocol.Publish(control, protocol.NewsSubject(s.Name), invitation)
	return func() { closeDoor(); stopReports() }
}

func (s *scheduler) hear(report protocol.Report) {
	if !s.inPower() {
		return
	}
	var h *host
	if at := slices.IndexFunc(s.hosts, func(h *host) bool { return h.id == report.Host }); at >= 0 {
		h = s.hosts[at]
	} else {
		h = s.admit(report)
	}
	if len(report.Nodes) != len(h.nodes) {
		return
	}
	h.report, h.silence, h.due = report, 0, true
	s.nodeSeconds.Busy += time.Duration(report.Busy).Seconds()
	for _, reason := range report.Events {
		h.events = append(h.events[max(len(h.events)+1-keptEvents, 0):], job.Event{At: time.Now(), Reason: reason})
	}
	for _, news := range report.Jobs {
		if e := s.open(news.Job); e != nil {
			s.takeNews(e, h, news)
		}
	}
	for i, n := range report.Nodes {
		own := h.nodes[i]
		if own.cached = n.Cached; n.NoRoom && own.job != nil && own.job.Job.ID == n.Job {
			own.cooling, own.refused = coolDown, own.job
			own.leaveJob()
			s.renumber()
		}
		for _, id := range append(slices.Clip(n.Cached), n.Job) {
			if id != "" && s.open(id) == nil {
				h.ended = append(h.ended, id)
			}
		}
	}
	if report.Leaving {
		s.Note(fmt.Sprintf("host %s left", report.Name))
		s.dismiss(h)
	}
}

// open returns the job, unless it is unknown or ending.
func (s *scheduler) open(id string) *entry {
	if e := s.jobs[id]; e != nil && e.Job.State != "" && !e.ending {
		return e
	}
	return nil
}

// admit leaves a host's nodes on the jobs that an earlier scheduler gave them.
func (s *scheduler) admit(report protocol.Report) *host {
	h, threads := &host{id: report.Host}, 0
	for _, reported := range report.Nodes {
		n := &node{host: h, threads: int(reported.Threads), firstThread: int(reported.FirstThread)}
		h.nodes, h.largestNode, threads = append(h.nodes, n), max(h.largestNode, n.threads), threads+n.threads
		if e := s.open(reported.Job); e != nil {
			at := len(e.members)
			if reported.Position == 0 && e.root == nil {
				at = 0
			}
			n.job, e.members, e.moved = e, slices.Insert(e.members, at, n), true
			if s.elected.Add(protocol.SilenceLimit).After(time.Now()) {
				e.place.BeginTurn()
			}
		}
	}
	s.hosts = append(s.hosts, h)
	s.renumber()
	s.Note(fmt.Sprintf("host %s joined (threads: %d)", report.Name, threads))
	return h
}

func (n *node) leaveJob() {
	if e := n.job; e != nil {
		n.job, e.members, e.moved = nil, slices.DeleteFunc(e.members, func(member *node) bool { return member == n }), true
	}
}

func (s *scheduler) cool(h *host, elapsed time.Duration) {
	for _, n := range h.nodes {
		if n.cooling > 0 {
			if n.cooling -= elapsed; n.cooling <= 0 {
				n.refused = nil
				s.renumber()
			}
		}
	}
}

func (s *scheduler) dismiss(h *host) {
	for _, n := range h.nodes {
		n.leaveJob()
	}
	s.hosts = slices.DeleteFunc(s.hosts, func(other *host) bool { return other == h })
	s.renumber()
}

func (s *scheduler) renumber() {
	s.nodes, s.stale = nil, true
	for i, h := range s.hosts {
		h.index = i
		for _, n := range h.nodes {
			if n.cooling <= 0 {
				n.index, s.nodes = len(s.nodes), append(s.nodes, n)
			}
		}
	}
}

func (s *scheduler) findSilentHosts(elapsed time.Duration) {
	for _, h := range slices.Clone(s.hosts) {
		s.cool(h, elapsed)
		if h.silence += elapsed; h.silence >= protocol.SilenceLimit {
			s.Warn(fmt.Sprintf("host %s has been silent for %v; going on without it", h.report.Name, protocol.SilenceLimit))
			s.dismiss(h)
		}
	}
}

func (s *scheduler) takeNews(e *entry, from *host, news protocol.JobReport) {
	addWork(&e.Job.Work, news)
	if began := time.Unix(0, int64(news.Began)); news.Began != 0 && (e.Job.Started.IsZero() || began.Before(e.Job.Started)) {
		e.Job.Started = began
	}
	if news.State.Name != "" && news.State != e.State && news.State != e.outdated {
		e.outdated = e.State
		e.Job.Checkpoints++
		s.saveProgress(e, e.State, e.History)
		e.State, e.History = news.State, news.History
	}
	if _, known := e.barred[from.id]; news.Failure != "" && !news.NoRoom && !known {
		if e.barred == nil {
			e.barred = map[protocol.HostID]protocol.JobReport{}
		}
		e.barred[from.id], s.stale = news, true
		s.Warn(fmt.Sprintf("host %s cannot run job %s: %s", from.report.Name, e.Job.ID, news.Failure))
	}
	if news.Answered && e.Job.Session {
		s.takeSessionAnswer(e, news)
	} else if news.Answered {
		s.endWithAnswer(e, news)
	}
}

func addWork(work *job.Work, news protocol.JobReport) {
	effort := news.Effort
	work.CPUSeconds += time.Duration(effort.CPU).Seconds()
	work.Conflicts += int64(effort.Conflicts)
	work.Propagations += int64(effort.Propagations)
	if left := int64(effort.VariablesLeft); left > 0 && (work.VariablesLeft == 0 || left < work.VariablesLeft) {
		work.VariablesLeft = left
	}
	work.PeakMemoryBytes = max(work.PeakMemoryBytes, int64(news.PeakMemory))
	work.Resumed = work.Resumed || news.Resumed
	work.Sharing.Rounds += int64(news.Rounds)
	work.Sharing.Exported += int64(effort.Exported)
	work.Sharing.Shared += int64(news.Shared)
	work.Sharing.Filtered += int64(news.Filtered)
	work.Sharing.Imported += int64(effort.Imported)
	work.Restarts.Crash += int(effort.Restarts)
	work.Restarts.Memory += int(effort.MemoryRestarts)
}
