package cluster

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shirou/gopsutil/v3/process"
	"go.uber.org/goleak"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/internal/gen"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func given(formula *Formula) func(context.Context) (*Formula, error) {
	return func(context.Context) (*Formula, error) { return formula, nil }
}

// endless is a formula that no test waits for.
func endless() *Formula { return gen.Random(rand.New(rand.NewPCG(1, 1)), 600, 2700, 3) }

func subprocesses(t testing.TB) (children []*process.Process) {
	t.Helper()
	all, err := process.Processes()
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range all {
		if parent, err := p.Ppid(); err == nil && int(parent) == os.Getpid() {
			children = append(children, p)
		}
	}
	return children
}

// solveUntil searches an endless formula until done says so.
func solveUntil(t *testing.T, options Options, done func(Progress) bool) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	options.Progress = func(p Progress) {
		if done(p) {
			cancel()
		}
	}
	result, err := Solve(ctx, given(endless()), options)
	if err != nil || result.Status != Unknown || !errors.Is(ctx.Err(), context.Canceled) {
		t.Fatalf("got %+v, %v; context: %v", result, err, ctx.Err())
	}
	if left := subprocesses(t); len(left) > 0 {
		t.Errorf("%d subprocesses are left", len(left))
	}
	return result
}

func portfolioFile(t *testing.T, sharing string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "portfolio.toml")
	text := "version = 1\n[sharing]\n" + sharing + "\n[[configuration]]\nname = \"only\"\norder = \"random\"\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAnswersAgreeWithBruteForce(t *testing.T) {
	formulas := []*Formula{{}, {Clauses: 1, Literals: []int32{0}}}
	for seed := range uint64(14) {
		formulas = append(formulas, gen.Random(rand.New(rand.NewPCG(seed, 0)), 18, 82, 3))
	}
	for i, formula := range formulas {
		want := Unsatisfiable
		if _, ok := gen.BruteForce(formula, nil); ok {
			want = Satisfiable
		}
		options := Options{Threads: 1 + i%5, ThreadsPerProcess: 1 + i%3, Seed: uint64(i)}
		options.Warn = func(message string) { t.Error(message) }
		result, err := Solve(t.Context(), given(formula), options)
		if err != nil || result.Status != want || result.Winner == "" || result.Stats.Threads != options.Threads {
			t.Fatalf("formula %d: got %+v, %v, want %v", i, result, err, want)
		}
		if err := formula.Check(result.Model); want == Satisfiable && err != nil {
			t.Errorf("formula %d: %v", i, err)
		}
	}
}

func TestAnswersStayRightUnderHeavySharing(t *testing.T) {
	options := Options{Threads: 6, ThreadsPerProcess: 2, Portfolio: portfolioFile(t, `period = "5ms"`)}
	for want, formula := range map[Status]*Formula{
		Unsatisfiable: gen.Commutativity(6),
		Satisfiable:   gen.Factoring(17, 100_003*120_011),
	} {
		result, err := Solve(t.Context(), given(formula), options)
		if err != nil || result.Status != want {
			t.Errorf("got %v, %v, want %v", result.Status, err, want)
		}
		// A model may be found by luck, but the refutation takes thousands of conflicts.
		if want == Unsatisfiable && result.Stats.Sharing.Imported == 0 {
			t.Error("no clause was imported")
		}
	}
}

func TestClausesCrossNodes(t *testing.T) {
	// With a thread to a process, an import can only have come over the broker.
	options := Options{Threads: 4, ThreadsPerProcess: 1, Warn: func(message string) { t.Error(message) }}
	var last Progress
	sharing := 0
	stats := solveUntil(t, options, func(p Progress) bool {
		if p.ClausesShared > last.ClausesShared {
			sharing++
		}
		last = p
		return sharing == 4
	}).Stats
	if s := stats.Sharing; s.Rounds < 4 || s.Shared < last.ClausesShared || s.Exported == 0 || s.Imported <= s.Shared {
		t.Errorf("sharing: %+v", s)
	}
	if last.Threads != 4 || last.Conflicts == 0 || last.VariablesLeft == 0 || last.MemoryBytes == 0 {
		t.Errorf("progress: %+v", last)
	}
	if stats.Conflicts < last.Conflicts || stats.Propagations == 0 || stats.Overhead == 0 || stats.CPU <= stats.Overhead ||
		stats.PeakMemoryBytes < last.MemoryBytes {
		t.Errorf("statistics: %+v", stats)
	}
}

func TestSharingCanBeTurnedOff(t *testing.T) {
	options := Options{Threads: 3, ThreadsPerProcess: 2, Portfolio: portfolioFile(t, "enabled = false")}
	result := solveUntil(t, options, func(p Progress) bool { return p.Conflicts > 5000 })
	if result.Stats.Sharing != (SharingStats{}) {
		t.Errorf("sharing: %+v", result.Stats.Sharing)
	}
}

func TestKilledSubprocessIsRestartedWithTheHistory(t *testing.T) {
	// A lone thread gets nothing from rounds, so whatever it imports is the history.
	var warnings []string
	var atKill Progress
	options := Options{Threads: 1, Warn: func(message string) { warnings = append(warnings, message) }}
	checksAfterWarning := 0
	stats := solveUntil(t, options, func(p Progress) bool {
		if atKill.ClausesShared == 0 && p.ClausesShared > 0 {
			atKill = p
			if err := subprocesses(t)[0].Kill(); err != nil {
				t.Error(err)
			}
		}
		if len(warnings) > 0 && p.Conflicts > atKill.Conflicts+5000 {
			checksAfterWarning++
		}
		return checksAfterWarning == 2
	}).Stats
	if stats.Restarts.Crash != 1 || len(warnings) != 1 || stats.Sharing.Imported < atKill.ClausesShared {
		t.Errorf("after %d shared clauses: %+v, warnings %q", atKill.ClausesShared, stats, warnings)
	}
}

func TestCancelDoesNotWaitForTheLoader(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	result, err := Solve(ctx, func(context.Context) (*Formula, error) {
		// The subprocesses must start without the formula.
		for len(subprocesses(t)) < 2 {
			time.Sleep(time.Millisecond)
		}
		cancel()
		<-t.Context().Done()
		return endless(), nil
	}, Options{Threads: 2, ThreadsPerProcess: 1})
	if left := subprocesses(t); err != nil || result.Status != Unknown || len(left) > 0 {
		t.Errorf("got %v, %v, with %d subprocesses left", result.Status, err, len(left))
	}
	if result, err = Solve(ctx, given(endless()), Options{}); err != nil || result.Status != Unknown {
		t.Errorf("cancelled beforehand: got %v, %v", result.Status, err)
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	for says, c := range map[string]struct {
		load    func(context.Context) (*Formula, error)
		options Options
	}{
		"disk on fire":        {load: func(context.Context) (*Formula, error) { return nil, errors.New("disk on fire") }},
		"no formula":          {load: given(nil)},
		"does not end in 0":   {load: given(&Formula{Literals: []int32{1}})},
		"number of threads":   {given(&Formula{}), Options{Threads: protocol.MaxThreads + 1}},
		"threads per process": {given(&Formula{}), Options{ThreadsPerProcess: -1}},
		"no-such-preset":      {given(&Formula{}), Options{Portfolio: "no-such-preset"}},
	} {
		if _, err := Solve(t.Context(), c.load, c.options); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error about %s", err, says)
		}
	}
	if left := subprocesses(t); len(left) > 0 {
		t.Errorf("%d subprocesses are left", len(left))
	}
}

// BenchmarkTrivialFormula is the fixed cost of a solve: broker, subprocess and clean-up.
func BenchmarkTrivialFormula(b *testing.B) {
	var formula Formula
	formula.Add(1)
	for b.Loop() {
		if result, err := Solve(b.Context(), given(&formula), Options{Threads: 2}); err != nil || result.Status != Satisfiable {
			b.Fatal(result.Status, err)
		}
	}
}

// BenchmarkOverhead reports the share of CPU time that sharing and supervision take
// outside the solver threads, over twenty seconds of search in two subprocesses.
func BenchmarkOverhead(b *testing.B) {
	for b.Loop() {
		ctx, cancel := context.WithTimeout(b.Context(), 20*time.Second)
		result, err := Solve(ctx, given(endless()), Options{Threads: 2, ThreadsPerProcess: 1})
		cancel()
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(100*result.Stats.Overhead.Seconds()/result.Stats.CPU.Seconds(), "%overhead")
	}
}
