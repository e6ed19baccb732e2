package agent

import (
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"
	"time"

	"github.com/shoalsat/shoal/internal/gen"
	"github.com/shoalsat/shoal/memguard"
	"github.com/shoalsat/shoal/portfolio"
)

const hostBytes = 2 << 30

// rig is an agent with real subprocesses on a host whose memory the test makes up.
type rig struct {
	*Agent
	t         *testing.T
	neighbour atomic.Int64
	events    string // the cgroup's memory.events

	mu  sync.Mutex
	log []string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T) *rig {
	r, root := &rig{t: t}, t.TempDir()
	must(t, os.CopyFS(root, fstest.MapFS{
		"proc/self/cgroup":    {Data: []byte("0::/\n")},
		"proc/self/mountinfo": {Data: []byte("1 1 0:1 / /cgroup rw - cgroup2 cgroup2 rw\n")},
		"cgroup/memory.max":   {Data: []byte("max\n")},
	}))
	r.events = root + "/cgroup/memory.events"
	meter := memguard.NewMeter(0, memguard.System{
		Root: os.DirFS(root), Apart: true,
		Host: func() (total, available int64) { return hostBytes, hostBytes - r.neighbour.Load() },
	})
	record := func(line string) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.log = append(r.log, line)
	}
	formula, err := portfolio.NewFormula(gen.Random(rand.New(rand.NewPCG(1, 1)), 800, 4000, 3).Literals)
	must(t, err)
	preset, err := portfolio.Open("")
	must(t, err)
	guard := NewGuard(meter, record)
	t.Cleanup(guard.Close)
	r.Agent, err = Start(t.Context(), Config{Threads: 4, ThreadsPerProcess: 2, Guard: guard, Warn: record})
	must(t, err)
	t.Cleanup(func() {
		r.Close()
		must(t, formula.Close())
	})
	must(t, r.Search(t.Context(), Work{Formula: formula, Portfolio: preset}))
	r.searchesWith(4)
	return r
}

func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) || len(r.Failures()) > 0 {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.t.Fatalf("gave up waiting until %s: %q", what, r.log)
		}
	}
}

func (r *rig) says(words string) {
	r.t.Helper()
	r.await("the guard says "+words, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.ContainsFunc(r.log, func(line string) bool { return strings.Contains(line, words) })
	})
}

func (r *rig) searchesWith(threads int) {
	r.t.Helper()
	r.await("the threads are as many as they should be", func() bool { return r.Totals().Parked == 4-threads })
	conflicts := r.Totals().Effort.Conflicts
	r.await("the search goes on", func() bool { return r.Totals().Effort.Conflicts > conflicts })
}

func TestThreadsGiveWayToANeighbourAndReturn(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	before := r.supervisors[1].Memory().PID
	r.neighbour.Store(hostBytes)
	r.says("with fewer threads")
	r.searchesWith(1)
	if effort := r.Totals().Effort; r.supervisors[1].Memory().PID == before || effort.MemoryRestarts == 0 || effort.Restarts != 0 {
		t.Errorf("the subprocesses were not restarted for memory: %+v", effort)
	}
	r.neighbour.Store(0)
	r.says("4 of 4 threads run")
	r.searchesWith(4)
}

func TestOOMKillIsAPanicAndNoCrash(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	must(t, os.WriteFile(r.events, []byte("oom_kill 1\n"), 0o600))
	must(t, syscall.Kill(r.supervisors[1].Memory().PID, syscall.SIGKILL))
	r.says("the kernel killed subprocess 1 for memory; 3 of 4 threads run")
	if effort := r.Totals().Effort; effort.MemoryRestarts != 1 || effort.Restarts != 0 {
		t.Errorf("got %+v", effort)
	}
	must(t, syscall.Kill(r.supervisors[0].Memory().PID, syscall.SIGKILL))
	r.says("crashed")
}
