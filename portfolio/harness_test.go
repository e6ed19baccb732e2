package portfolio

import (
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

// patience only keeps a broken test from hanging.
const patience = 30 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// endless is unsatisfiable, so that every clause follows from it, and far too
// hard to refute.
func endless() *cnf.Formula { return gen.Random(rand.New(rand.NewPCG(1, 1)), 800, 4000, 3) }

// contradiction is an encoded buffer that refutes any formula.
func contradiction() []byte {
	store := clauseshare.NewStore(clauseshare.DefaultSettings(), 1)
	for _, clause := range [][]int32{{1, 2}, {1, -2}, {-1, 2}, {-1, -2}} {
		store.Port(0).Export(clause, 1)
	}
	return store.Select(100)
}

// keepsVariables has no elimination, so that no import is dropped.
func keepsVariables(t testing.TB) *Portfolio {
	t.Helper()
	portfolio, err := Parse([]byte("version = 1\n[[configuration]]\nname = 'only'\neliminate = false"))
	if err != nil {
		t.Fatal(err)
	}
	return portfolio
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, hooks Hooks) *Supervisor {
	t.Helper()
	s, err := Start(hooks)
	must(t, err)
	t.Cleanup(s.Close)
	return s
}

func load(t testing.TB, s *Supervisor, f *cnf.Formula, portfolio *Portfolio, threads int) {
	t.Helper()
	formula, err := NewFormula(f.Literals)
	must(t, err)
	t.Cleanup(func() {
		s.Close()
		must(t, formula.Close())
	})
	must(t, s.Load(Job{Formula: formula, Portfolio: portfolio, Threads: threads}))
}

// searching returns a supervisor whose subprocess is at work on endless.
func searching(t testing.TB, hooks Hooks, threads int) *Supervisor {
	t.Helper()
	s := start(t, hooks)
	load(t, s, endless(), keepsVariables(t), threads)
	must(t, s.Solve(nil))
	eventually(t, "the search begins", func() bool { return s.Progress().Conflicts > 0 })
	return s
}

func nextAnswer(t testing.TB, s *Supervisor) Answer {
	t.Helper()
	select {
	case answer := <-s.Answers():
		return answer
	case <-time.After(patience):
		t.Fatal("no answer came")
		return Answer{}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (s *Supervisor) current() *process {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.process
}

// awaitReport returns once the subprocess has reported anew, and so is set up.
func awaitReport(t testing.TB, s *Supervisor) {
	t.Helper()
	p := s.current()
	p.heard.Store(false)
	eventually(t, "a report comes", p.heard.Load)
}

func signalSubprocess(t testing.TB, s *Supervisor, signal syscall.Signal) {
	t.Helper()
	must(t, s.current().command.Process.Signal(signal))
}

// crash ends the subprocess with a signal, and waits for the next one.
func crash(t testing.TB, s *Supervisor, signal syscall.Signal) {
	t.Helper()
	old := s.current()
	signalSubprocess(t, s, signal)
	eventually(t, "the subprocess is replaced", func() bool { return s.current() != old })
}
