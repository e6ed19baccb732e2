package proof

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

// play runs a script of steps such as "input 1 2 0; add 1; delete 2 1".
func play(t *testing.T, script string) *Checker {
	t.Helper()
	c := NewChecker()
	actions := map[string]func([]int32){
		"input": c.AddInput, "add": c.Add, "rat": c.AddRAT, "import": c.Import, "delete": c.Delete,
	}
	for step := range strings.SplitSeq(script, ";") {
		words := strings.Fields(step)
		var literals []int32
		for _, word := range words[1:] {
			number, err := strconv.ParseInt(word, 10, 32)
			if err != nil {
				t.Fatal(err)
			}
			literals = append(literals, int32(number))
		}
		actions[words[0]](literals)
	}
	return c
}

const square = "input 1 2 0 -1 2 0 1 -2 0 -1 -2 0;"

func TestGoodProofs(t *testing.T) {
	for name, c := range map[string]struct {
		script  string
		refuted bool
	}{
		"refutation":             {square + "add 2; add", true},
		"empty clause not added": {square + "add 2", false},
		"empty input":            {"input 1 0 0", true},
		"later input":            {"input 1 2 0 -1 2 0; add 2; input -2 0; add", true},
		"import":                 {"input 1 0; import -1; add", true},
		"tautology":              {"add 1 -1; delete -1 1", false},
		"deletion as a set":      {"input 1 2 1 3 0; delete 3 3 2 1", false},
		"one copy remains":       {square + "input 1 2 0; delete 1 2; add 2; add", true},
		"deleted unit and cause": {"input 1 0 -1 2 0; delete 1; delete -1 2; add 2 3", false},
		"definition":             {"input 1 2 0; rat -9 1; rat -9 2; rat 9 -1 -2", false},
		"deleted RAT partner":    {"input -1 2 0; rat 9; delete -1 2; rat 1 3", false},
		"highest variable":       {"input 2147483647 0 -2147483647 0; add", true},
	} {
		if checker := play(t, c.script); checker.Err() != nil || checker.Refuted() != c.refuted {
			t.Errorf("%s: error %v, refuted %v", name, checker.Err(), checker.Refuted())
		}
	}
}

func TestBadProofs(t *testing.T) {
	for script, want := range map[string]string{
		square + "add":                           "step 1 (add []): it does not follow",
		square + "add 3; add 2; add":             "step 1 (add [3])",
		square + "delete 2 1; add 2":             "step 2 (add [2])",
		square + "delete 1 2; delete 1 2":        "step 2 (delete [1 2]): there is no such clause",
		square + "delete 1":                      "no such clause",
		square + "delete 1 2 3":                  "no such clause",
		"input -1 2 0; rat 1 3":                  "step 1 (add RAT [1 3]): a resolvent",
		"input -1 2 0; rat 3 1; rat -3 4":        "step 2 (add RAT [-3 4])",
		"input -1 0; delete -1; rat 1":           "step 2 (add RAT [1])",
		"input 2 0 -2 -1 0; delete -2 -1; rat 1": "step 2 (add RAT [1])",
		"rat":                                    "no pivot",
		"rat 1; input -1 0":                      "pivot of an earlier RAT step",
		"rat 1; import -1":                       "pivot of an earlier RAT step",
		"input 1 0 2":                            "no closing 0",
		"import 1 0":                             "no literal",
		"input -2147483648 0":                    "no literal",
	} {
		c := play(t, script)
		if c.Err() == nil || !strings.Contains(c.Err().Error(), want) || c.Refuted() {
			t.Errorf("%s: error %v, refuted %v; want %q", script, c.Err(), c.Refuted(), want)
		}
	}
}

func TestImpliesAddsNothing(t *testing.T) {
	c := play(t, square+"add 1 -1")
	if !c.Implies([]int32{2}) || c.Implies(nil) || c.Implies([]int32{math.MinInt32}) || c.Err() != nil {
		t.Error("only the unit should follow, and without an error")
	}
}

// naiveImplies is reverse unit propagation by repeated scans.
func naiveImplies(clauses [][]int32, candidate []int32) bool {
	isFalse := map[int32]bool{}
	for _, l := range candidate {
		if isFalse[-l] {
			return true
		}
		isFalse[l] = true
	}
	for changed := true; changed; {
		changed = false
		for _, clause := range clauses {
			open := slices.DeleteFunc(slices.Clone(clause), func(l int32) bool { return isFalse[l] })
			if open = slices.Compact(open); len(open) == 0 {
				return true
			}
			if len(open) == 1 && !isFalse[-open[0]] {
				isFalse[-open[0]], changed = true, true
			}
		}
	}
	return false
}

func TestAgreesWithNaivePropagation(t *testing.T) {
	verdicts := map[bool]int{}
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		f := gen.Random(rng, 10, 35, 3)
		c := NewChecker()
		c.AddInput(f.Literals)
		clauses := slices.Collect(f.All())
		for candidate := range gen.Mixed(rng, 10, 60).All() {
			want := naiveImplies(clauses, candidate)
			if got := c.Implies(candidate); got != want {
				t.Fatalf("seed %d: Implies(%v) = %v", seed, candidate, got)
			}
			verdicts[want]++
			if want {
				c.Add(candidate)
				clauses = append(clauses, candidate)
			}
			// Root assignments outlive deletions, so delete only while there are none.
			if !slices.ContainsFunc(clauses, func(c []int32) bool { return slices.Min(c) == slices.Max(c) }) && rng.IntN(3) == 0 {
				victim := rng.IntN(len(clauses))
				c.Delete(clauses[victim])
				clauses = slices.Delete(clauses, victim, victim+1)
			}
		}
		if err := c.Err(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
	if verdicts[true] < 1000 || verdicts[false] < 1000 {
		t.Errorf("lopsided verdicts: %v", verdicts)
	}
}

func TestAcceptedRATStepsKeepSatisfiability(t *testing.T) {
	accepted := 0
	for seed := range uint64(3000) {
		rng := rand.New(rand.NewPCG(seed, 0))
		f := gen.Planted(rng, 5, 9, 2)
		c := NewChecker()
		c.AddInput(f.Literals)
		for candidate := range gen.Random(rng, 6, 10, 1+rng.IntN(2)).All() {
			implied := c.Implies(candidate)
			if c.AddRAT(candidate); c.Err() != nil {
				break
			}
			if !implied {
				accepted++
			}
			f.Add(candidate...)
		}
		if _, ok := gen.BruteForce(f, nil); !ok {
			t.Fatalf("seed %d: RAT steps removed every model", seed)
		}
	}
	if accepted < 500 {
		t.Errorf("only %d proper RAT steps were accepted", accepted)
	}
}

// refuteByCases derives the clause by splitting on the variables after it.
func refuteByCases(c *Checker, f *cnf.Formula, clause []int32) {
	next := int32(len(clause) + 1)
	if int(next) > f.Variables || c.Implies(clause) {
		c.Add(clause)
		return
	}
	positive, negative := append(slices.Clip(clause), next), append(slices.Clip(clause), -next)
	refuteByCases(c, f, positive)
	refuteByCases(c, f, negative)
	c.Add(clause)
	c.Delete(positive)
	c.Delete(negative)
}

func TestRefutesExactlyTheUnsatisfiable(t *testing.T) {
	for seed := range uint64(300) {
		f := gen.Mixed(rand.New(rand.NewPCG(seed, 0)), 14, 60)
		c := NewChecker()
		c.AddInput(f.Literals)
		refuteByCases(c, f, nil)
		if _, satisfiable := gen.BruteForce(f, nil); c.Refuted() == satisfiable || (c.Err() != nil) != satisfiable {
			t.Fatalf("seed %d: satisfiable %v, refuted %v, error %v", seed, satisfiable, c.Refuted(), c.Err())
		}
	}
}

func BenchmarkPigeonholeProof(b *testing.B) {
	f, steps := gen.Pigeonhole(8, 7), 0
	for b.Loop() {
		c := NewChecker()
		c.AddInput(f.Literals)
		if refuteByCases(c, f, nil); !c.Refuted() {
			b.Fatal(c.Err())
		}
		steps += c.steps
	}
	b.ReportMetric(float64(steps)/b.Elapsed().Seconds(), "steps/s")
}
