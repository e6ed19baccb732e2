package portfolio

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

func TestQueriesAgreeWithBruteForce(t *testing.T) {
	const variables = 14
	seen := make(map[Status]int)
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 0))
		formula := gen.Random(rng, variables, 30, 3)
		s := start(t, Hooks{})
		load(t, s, formula, mustOpen(t, fixture), 1+int(seed%4))
		for range 20 {
			assumptions := gen.Random(rng, variables, 1, 3).Literals[:rng.IntN(4)]
			if rng.IntN(3) == 0 { // This query's answer must never show.
				must(t, s.Solve(gen.Random(rng, variables, 1, 3).Literals[:3]))
			}
			for clause := range gen.Random(rng, variables, 2, 3).All() {
				formula.Add(clause...)
				must(t, s.Append(append(clause, 0)))
			}
			must(t, s.Solve(assumptions))
			if rng.IntN(40) == 0 {
				crash(t, s, syscall.SIGKILL)
			}
			answer := nextAnswer(t, s)
			checkAnswer(t, formula, assumptions, answer)
			seen[answer.Status]++
		}
		s.Close()
	}
	if seen[Satisfiable] == 0 || seen[Unsatisfiable] == 0 {
		t.Errorf("the queries were one-sided: %v", seen)
	}
}

func checkAnswer(t *testing.T, formula *cnf.Formula, assumptions []int32, answer Answer) {
	t.Helper()
	must(t, answer.Err)
	if !slices.Contains([]string{"first", "second", "third"}, answer.Configuration) {
		t.Fatalf("the winner is %q", answer.Configuration)
	}
	if answer.Status == Satisfiable {
		must(t, formula.Check(answer.Model))
		if slices.ContainsFunc(assumptions, func(literal int32) bool { return !answer.Model.Satisfies(literal) }) {
			t.Fatalf("the model breaks the assumptions %v", assumptions)
		}
		return
	}
	_, satisfiable := gen.BruteForce(formula, answer.Core)
	if satisfiable || slices.ContainsFunc(answer.Core, func(literal int32) bool { return !slices.Contains(assumptions, literal) }) {
		t.Fatalf("%v is no core of the assumptions %v", answer.Core, assumptions)
	}
}

func TestEmptyFormula(t *testing.T) {
	s := start(t, Hooks{})
	load(t, s, &cnf.Formula{}, mustOpen(t, "isolated"), 2)
	must(t, s.Solve(nil))
	if answer := nextAnswer(t, s); answer.Status != Satisfiable {
		t.Errorf("got %+v", answer)
	}
}

func TestMisuseIsRefused(t *testing.T) {
	s := start(t, Hooks{})
	portfolio := mustOpen(t, fixture)
	_, unended := NewFormula([]int32{1, 2})
	_, huge := NewFormula([]int32{-cnf.MaxVariable - 1, 0})
	errs := map[string]error{
		"unended formula":    unended,
		"huge literal":       huge,
		"solve before load":  s.Solve(nil),
		"append before load": s.Append([]int32{1, 0}),
		"no formula":         s.Load(Job{Portfolio: portfolio, Threads: 1}),
		"no threads":         s.Load(Job{Formula: &Formula{}, Portfolio: portfolio}),
	}
	load(t, s, &cnf.Formula{}, portfolio, 1)
	errs["second load"] = s.Load(Job{Formula: &Formula{}, Portfolio: portfolio, Threads: 1})
	errs["unended append"] = s.Append([]int32{1})
	errs["assuming 0"] = s.Solve([]int32{0})
	for misuse, err := range errs {
		if err == nil {
			t.Errorf("%s was accepted", misuse)
		}
	}
}

func TestNewQueryInterruptsTheSearch(t *testing.T) {
	s := searching(t, Hooks{}, 2)
	must(t, s.Solve([]int32{5, -5}))
	if answer := nextAnswer(t, s); answer.Status != Unsatisfiable || len(answer.Core) != 2 {
		t.Errorf("got %+v", answer)
	}
}

func TestSuspendAndResume(t *testing.T) {
	s := searching(t, Hooks{}, 2)
	s.Suspend()
	var conflicts int64
	standsStill := func() bool {
		conflicts = s.Progress().Conflicts
		awaitReport(t, s)
		awaitReport(t, s)
		return s.Progress().Conflicts == conflicts
	}
	eventually(t, "the search pauses", standsStill)
	crash(t, s, syscall.SIGKILL)
	if !standsStill() {
		t.Error("a restart resumed the search")
	}
	s.Resume()
	eventually(t, "the search goes on", func() bool { return s.Progress().Conflicts > conflicts })
}

func TestQuotaEndsAsOutOfMemory(t *testing.T) {
	warnings := make(chan string, 8)
	s := start(t, Hooks{Warn: func(message string) { warnings <- message }})
	s.SetQuota(1)
	load(t, s, gen.Random(rand.New(rand.NewPCG(1, 1)), 50_000, 200_000, 3), keepsVariables(t), 2)
	for range 2 {
		must(t, s.Solve(nil))
		if answer := nextAnswer(t, s); answer.Status != Unknown || !errors.Is(answer.Err, ErrOutOfMemory) {
			t.Fatalf("got %+v", answer)
		}
	}
	eventually(t, "the first thread's end is reported", func() bool { return len(warnings) == 1 })
	if restarts := s.Progress().Restarts; restarts != 0 {
		t.Errorf("%d restarts", restarts)
	}
}

func TestRoundCarriesClausesBetweenSubprocesses(t *testing.T) {
	producer, consumer := searching(t, Hooks{}, 1), start(t, Hooks{})
	load(t, consumer, endless(), mustOpen(t, fixture), 1)
	round := uint64(0)
	eventually(t, "clauses pass the filter", func() bool {
		round++
		merged := producer.Select(t.Context(), 1000)
		consumer.Deliver(round, merged, consumer.Filter(t.Context(), round, merged))
		awaitReport(t, consumer)
		return consumer.Progress().Sharing.Shared > 0
	})
	must(t, consumer.Solve(nil))
	eventually(t, "they are imported", func() bool { return consumer.Progress().Sharing.Imported > 0 })
}

func TestMalformedClausesCostOnlyTheRound(t *testing.T) {
	warnings := make(chan string, 8)
	s := searching(t, Hooks{Warn: func(message string) { warnings <- message }}, 1)
	if bits := s.Filter(t.Context(), 1, []byte{0xff, 0xff, 0xff}); bits != nil {
		t.Errorf("got the filter vector %v", bits)
	}
	s.Warm(contradiction())
	if answer := nextAnswer(t, s); answer.Status != Unsatisfiable || len(warnings) != 1 || s.Progress().Restarts != 0 {
		t.Errorf("got %+v with %d warnings and %+v", answer, len(warnings), s.Progress())
	}
}

func TestFrozenSubprocessBlocksNothing(t *testing.T) {
	s := searching(t, Hooks{}, 1)
	signalSubprocess(t, s, syscall.SIGSTOP)
	over, cancel := context.WithCancel(t.Context())
	cancel()
	large := make([]byte, 1<<20)
	for round := range uint64(40) {
		s.Select(over, 1000)
		s.Filter(over, round, large)
		s.Deliver(round, large, nil)
	}
	p := s.current()
	p.mu.Lock()
	backlog := len(p.backlog)
	p.mu.Unlock()
	if backlog > maxBacklog+2*len(large) {
		t.Errorf("%d bytes are waiting", backlog)
	}
	s.Close()
	if err := syscall.Kill(p.command.Process.Pid, 0); !errors.Is(err, syscall.ESRCH) {
		t.Errorf("the subprocess was not reaped: %v", err)
	}
}

func TestLateSelectionIsKept(t *testing.T) {
	s := searching(t, Hooks{}, 1)
	eventually(t, "a clause is exported", func() bool { return s.Progress().Sharing.Exported > 0 })
	over, cancel := context.WithCancel(t.Context())
	cancel()
	late := s.Select(over, 1000)
	if late == nil {
		late = s.Select(t.Context(), 0)
	}
	if none := s.Select(t.Context(), 0); len(late) <= len(none) {
		t.Errorf("the late buffer has %d bytes, and an empty one %d", len(late), len(none))
	}
}

func TestProgressAccountsForResources(t *testing.T) {
	s := searching(t, Hooks{}, 2)
	awaitReport(t, s)
	running := s.Progress()
	if running.MemoryBytes <= 0 || running.PeakMemoryBytes < running.MemoryBytes || running.Propagations <= 0 ||
		running.ActiveVariables <= 0 || running.ActiveVariables > int64(endless().Variables) {
		t.Errorf("while running: %+v", running)
	}
	if runtime.GOOS == "linux" {
		eventually(t, "most time is the engines'", func() bool {
			progress := s.Progress()
			return progress.Overhead > 0 && progress.Overhead < progress.CPU/2
		})
	}
	s.Close()
	if closed := s.Progress(); closed.MemoryBytes != 0 || closed.CPU < running.CPU || closed.Conflicts < running.Conflicts || closed.Restarts != 0 {
		t.Errorf("after %+v came %+v", running, closed)
	}
}

func TestCPUProfile(t *testing.T) {
	prefix := filepath.Join(t.TempDir(), "cpu")
	t.Setenv("SHOAL_CPU_PROFILE", prefix)
	searching(t, Hooks{}, 1).Close()
	paths, err := filepath.Glob(prefix + ".*.prof")
	if err != nil || len(paths) != 1 {
		t.Fatalf("got %v, %v", paths, err)
	}
	if info, err := os.Stat(paths[0]); err != nil || info.Size() == 0 {
		t.Errorf("the profile is empty: %v", err)
	}
}

func BenchmarkStartToAnswer(b *testing.B) {
	portfolio := mustOpen(b, "")
	formula, err := NewFormula([]int32{1, 2, 0})
	must(b, err)
	defer formula.Close()
	for b.Loop() {
		s := start(b, Hooks{})
		must(b, s.Load(Job{Formula: formula, Portfolio: portfolio, Threads: 2}))
		must(b, s.Solve(nil))
		nextAnswer(b, s)
		s.Close()
	}
}

func BenchmarkQuery(b *testing.B) {
	s := start(b, Hooks{})
	load(b, s, gen.Pigeonhole(3, 3), mustOpen(b, ""), 2)
	for b.Loop() {
		must(b, s.Solve([]int32{1}))
		nextAnswer(b, s)
	}
}
