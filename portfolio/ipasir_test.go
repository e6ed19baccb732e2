//go:build ipasir && cgo

package portfolio

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

// cadical links the archive of Debian's libcadical-dev, and returns its member table.
func cadical(t *testing.T) string {
	library := filepath.Join(t.TempDir(), "libcadical.so")
	if output, err := exec.Command("c++", "-shared", "-o", library, "-Wl,--whole-archive", "-l:libcadical.a", "-Wl,--no-whole-archive").CombinedOutput(); err != nil {
		t.Fatalf("this test needs libcadical-dev and c++: %v\n%s", err, output)
	}
	return fmt.Sprintf("[member.cadical]\nlibrary = %q\n", library)
}

func solveWith(t *testing.T, f *cnf.Formula, threads int, text string) *Supervisor {
	p, err := Parse([]byte("version = 1\n" + text))
	must(t, err)
	formula, err := NewFormula(f.Literals)
	must(t, err)
	t.Cleanup(func() { must(t, formula.Close()) })
	s := start(t, Hooks{Warn: func(message string) { t.Error(message) }})
	must(t, s.Load(Job{Formula: formula, Portfolio: p, Threads: threads, Final: true, Members: p.Members()}))
	must(t, s.Solve(nil))
	return s
}

func expectWin(t *testing.T, s *Supervisor, f *cnf.Formula, winner string) {
	answer := nextAnswer(t, s)
	_, satisfiable := gen.BruteForce(f, nil)
	if answer.Configuration != winner || satisfiable != (answer.Status == Satisfiable) || satisfiable && f.Check(answer.Model) != nil {
		t.Errorf("got %+v for %v", answer, f.Literals)
	}
}

const onlyCaDiCaL = "[[configuration]]\nname = 'cadical'\nmember = 'cadical'\n"

func TestLibraryAnswers(t *testing.T) {
	member, random := cadical(t), rand.New(rand.NewPCG(1, 1))
	for range 30 {
		f := gen.Mixed(random, 18, 60)
		s := solveWith(t, f, 2, member+onlyCaDiCaL)
		expectWin(t, s, f, "cadical")
		s.Close()
	}
}

func TestLibraryTradesWithTheEngine(t *testing.T) {
	member := cadical(t)
	alone := solveWith(t, endless(), 1, member+onlyCaDiCaL)
	eventually(t, "the library exports", func() bool { return len(alone.Select(t.Context(), 1000)) > 1000 })
	alone.Warm(contradiction())
	if answer := nextAnswer(t, alone); answer.Status != Unsatisfiable || answer.Configuration != "cadical" {
		t.Errorf("after an import that refutes: %+v", answer)
	}

	// What one thread exports in a round, the other must import.
	for _, pair := range [][2]string{{onlyCaDiCaL, "[[configuration]]\nname = 'engine'\n"}, {"[[configuration]]\nname = 'engine'\n", onlyCaDiCaL}} {
		from, to := solveWith(t, endless(), 1, member+pair[0]), solveWith(t, endless(), 1, member+pair[1])
		eventually(t, "clauses arrive", func() bool {
			to.Warm(from.Select(t.Context(), 1000))
			return to.Progress().Sharing.Imported > 100
		})
		from.Close()
		to.Close()
	}
}

func TestExecutableOfAnotherSolver(t *testing.T) {
	const text = "[member.cms]\ncommand = ['cryptominisat5', '--verb=0', '--random={seed}']\n[[configuration]]\nname = 'cms'\nmember = 'cms'\n"
	for _, f := range []*cnf.Formula{gen.Pigeonhole(4, 4), gen.Pigeonhole(5, 4)} {
		expectWin(t, solveWith(t, f, 1, text), f, "cms")
	}
}
