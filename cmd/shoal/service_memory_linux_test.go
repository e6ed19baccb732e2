package main

// What a real search takes depends on how long it has run. So in these tests the job that
// holds a host takes little and does not grow, and the guard's estimate alone keeps another out.

import (
	"slices"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

// startTightService has one host of two nodes.
func startTightService(t *testing.T) *service {
	s := startService(t, 0)
	// A limit of Slurm's is this job's alone, unlike --memory, which other tests would share.
	launch(t, []string{"SLURM_JOB_ID=" + t.Name(), "SLURM_MEM_PER_NODE=220"}, "join", s.url, "--threads", "2", "--threads-per-process", "1")
	return s
}

// occupy starts a job that never ends. It does local search, which learns no clauses.
func (s *service) occupy(threads int) string {
	s.t.Helper()
	id := s.submit(endless(), job.Spec{Portfolio: walkOnly(s.t), MaxThreads: threads})
	s.awaitRunningThreads(threads)
	return id
}

func (s *service) awaitRunningThreads(threads int) {
	s.t.Helper()
	s.awaitStatus("the host runs its threads", func(status job.Status) bool {
		return len(status.Hosts) == 1 && status.Hosts[0].RunningThreads == threads
	})
}

func (s *service) awaitDecision(words string) {
	s.t.Helper()
	s.awaitStatus("the guard says "+words, func(status job.Status) bool {
		return slices.ContainsFunc(status.Hosts[0].Events, func(e job.Event) bool { return strings.Contains(e.Reason, words) })
	})
}

// overestimated is unsatisfiable. By the guard's estimate it needs some 50 MiB more than
// the tight host has, and in truth some 50 MiB less, since an engine keeps one of its units.
func overestimated() *cnf.Formula {
	formula := gen.Pigeonhole(5, 4)
	for range 3_000_000 {
		formula.Add(1)
	}
	return formula
}

func TestServiceEvictsSuspendedSolvers(t *testing.T) {
	t.Parallel()
	s := startTightService(t)
	first := s.occupy(2)
	second := s.submit(overestimated(), job.Spec{})
	s.awaitDecision("evicting suspended subprocess")
	s.cancel(second)
	s.awaitThreads(first, 2)
	s.awaitRunningThreads(2)
}

func TestJobWithoutRoomQueuesUntilThereIs(t *testing.T) {
	t.Parallel()
	s := startTightService(t)
	first := s.occupy(1)
	second := s.submit(overestimated(), job.Spec{})
	s.awaitDecision("threads must wait")
	s.awaitJob(second, "is queued again", func(j job.Job) bool { return j.State == job.Queued })
	s.awaitJob(first, "still runs", func(j job.Job) bool { return j.State == job.Running })
	s.cancel(first)
	if j := s.awaitEnd(second); j.Result != "UNSAT" {
		t.Errorf("got %+v", j)
	}
}

func TestServiceEndsAJobThatCannotFit(t *testing.T) {
	t.Parallel()
	s, huge := startTightService(t), &cnf.Formula{}
	for variable := range int32(3_000_000) {
		huge.Add(variable+1, variable+2)
	}
	if j := s.awaitEnd(s.submit(huge, job.Spec{})); j.State != job.Done || !strings.Contains(j.Reason, "out of memory") {
		t.Errorf("got %+v", j)
	}
	if j := s.awaitEnd(s.submit(gen.Pigeonhole(3, 2), job.Spec{})); j.Result != "UNSAT" {
		t.Errorf("got %+v", j)
	}
}
