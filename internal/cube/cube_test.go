package cube

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/internal/clausal"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
	"github.com/shoalsat/shoal/internal/proof"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// conquer has few ticks, so that even small formulas are split again and again.
func conquer(t *testing.T, solver *cdcl.Solver, splitter *Splitter, task Task) (outcome Outcome, status cdcl.Status) {
	outcome.ID, task.Depth = task.ID, min(task.Depth, 2)
	if task.Ticks > 0 {
		must(t, solver.AddLemmas(task.Lemmas))
		solver.PauseAt(solver.Progress().Ticks + 300*task.Ticks/leastTicks)
		var err error
		if status, err = solver.Solve(task.Cube); status == cdcl.Unsatisfiable && len(solver.Core()) > 0 {
			status = cdcl.Unknown
			outcome.Clause, err = solver.LearnCore()
		}
		must(t, err)
	}
	if outcome.Clause == nil && task.Depth > 0 {
		outcome.Split, _ = splitter.Split(task)
	}
	return outcome, status
}

// solve loses tasks, outcomes and whole trees on the way. Its solvers share nothing but lemmas,
// and forget all else now and then, so only the tree can lead to a refutation.
func solve(t *testing.T, random *rand.Rand, f *cnf.Formula) (status cdcl.Status, counts Counts) {
	splitter, tree := NewSplitter(f.Literals, nil), NewTree(random.IntN(4) == 0, random.Uint64())
	if random.IntN(4) == 0 {
		splitter.formula = nil
	}
	var held [3][]Task
	var untold [3][]Outcome
	for share := 0.0; ; share = tree.Share() {
		holder := random.IntN(len(held))
		request := Request{Holder: uint64(holder), Outcomes: untold[holder], Room: 3 - len(held[holder])}
		for _, task := range held[holder] {
			request.Held = append(request.Held, task.ID)
		}
		if tasks := tree.Trade(request); random.IntN(10) > 0 {
			held[holder], untold[holder] = append(held[holder], tasks...), nil
		}
		switch chance := random.IntN(40); {
		case chance == 0:
			held[holder], untold[holder] = nil, nil
		case chance == 1:
			saved := tree.Save()
			counts.Reissued, tree = counts.Reissued+tree.Reissued, NewTree(false, random.Uint64())
			must(t, tree.Restore(saved))
		case len(held[holder]) > 0:
			task := held[holder][0]
			options := cdcl.DefaultOptions()
			for _, name := range []string{"lucky", "sweep", "factor", "congruence", "backbone"} {
				must(t, options.Set(name, "false"))
			}
			solver := cdcl.New(cdcl.Config{Options: options})
			must(t, solver.AddClauses(f.Literals))
			outcome, status := conquer(t, solver, splitter, task)
			if solver.Close(); status == cdcl.Satisfiable {
				must(t, f.Check(solver.Model()))
			}
			if status != cdcl.Unknown {
				return status, counts
			}
			if held[holder], untold[holder] = held[holder][1:], append(untold[holder], outcome); outcome.Clause != nil {
				counts.Refuted++
			}
		}
		if tree.Share() < share || tree.Share() > 1 {
			t.Fatalf("the share went from %v to %v", share, tree.Share())
		}
	}
}

func TestCubesAgreeWithTheEngineUnderLosses(t *testing.T) {
	var total Counts
	statuses := map[cdcl.Status]int{}
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		f := gen.Random(random, 70, 310, 3)
		plain := cdcl.New(cdcl.Config{Options: cdcl.DefaultOptions()})
		must(t, plain.AddClauses(f.Literals))
		want, err := plain.Solve(nil)
		must(t, err)
		got, counts := solve(t, random, f)
		if got != want {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
		statuses[got]++
		total.Refuted, total.Reissued = total.Refuted+counts.Refuted, total.Reissued+counts.Reissued
	}
	if len(statuses) < 2 || total.Refuted < 300 || total.Reissued < 30 {
		t.Errorf("the test did little: %v, %+v", statuses, total)
	}
}

func TestEveryStepOfAConquestIsProven(t *testing.T) {
	for seed := range uint64(10) {
		f, checker := gen.Random(rand.New(rand.NewPCG(seed, 2)), 130, 640, 3), proof.NewChecker()
		checker.AddInput(f.Literals)
		options := cdcl.DefaultOptions()
		for _, name := range []string{"probe-interval", "eliminate-interval", "reduce-interval", "simplify-gap"} {
			must(t, options.Set(name, "100"))
		}
		solver := cdcl.New(cdcl.Config{Options: options, Tracer: checker})
		must(t, solver.AddClauses(f.Literals))
		tree, splitter := NewTree(false, 0), NewSplitter(f.Literals, nil)
		var outcome Outcome
		for status := cdcl.Unknown; status == cdcl.Unknown; {
			outcome, status = conquer(t, solver, splitter, tree.Trade(Request{Outcomes: []Outcome{outcome}, Room: 1})[0])
		}
		if must(t, checker.Err()); !checker.Inconsistent() || tree.Refuted == 0 {
			t.Errorf("seed %d has no proof after %d cubes", seed, tree.Refuted)
		}
	}
}

func TestShortCoreClosesOtherCubes(t *testing.T) {
	tree := NewTree(false, 0)
	root := tree.Trade(Request{Room: 1})[0]
	tasks := tree.Trade(Request{Outcomes: []Outcome{{ID: root.ID, Split: []int32{1, 2, 0, 0, 3, 0, 0}}}, Room: 9})
	at := slices.IndexFunc(tasks, func(task Task) bool { return slices.Equal(task.Cube, []int32{1, -2}) })
	again := tree.Trade(Request{Outcomes: []Outcome{{ID: tasks[at].ID, Clause: []int32{-1}}}, Room: 9})
	if len(tasks) != 4 || tree.Share() != 0.5 || len(again) != 2 || again[0].Cube[0] != -1 || again[1].Cube[0] != -1 {
		t.Errorf("the share is %v, and the tasks are %v", tree.Share(), again)
	}
}

func TestBackdoorBeatsTheLikeliestVariables(t *testing.T) {
	f := NewSplitter(gen.Random(rand.New(rand.NewPCG(1, 1)), 150, 680, 3).Literals, nil).formula
	l := &lookahead{Formula: f, Propagator: clausal.NewPropagator(f), weights: make([]float32, f.Literals())}
	f.Begin(splitTicks/10, false)
	before := l.survivors(l.likeliest(backdoorSize))
	door, share := l.findBackdoor()
	if after := l.survivors(door); 4*after > 3*before || share != 1-float64(after)/1024 {
		t.Errorf("%d assignments survive, not %d, and the share is %v", after, before, share)
	}
}

func TestSavedTreeOfVersion1(t *testing.T) {
	tree := NewTree(false, 0)
	must(t, tree.Restore([]int32{4, -2147483648, -4, 0, 7, 0, -2147483648, 7, 0}))
	if tasks := tree.Trade(Request{Room: 9}); tree.Share() != 0.75 || len(tasks) != 1 || !slices.Equal(tasks[0].Cube, []int32{-4, 7}) {
		t.Errorf("the share is %v, and the tasks are %v", tree.Share(), tasks)
	}
	for _, words := range [][]int32{{}, {4, 0}, {0, 0}, {closedWord, 1, 0}, {4, closedWord, 0, 0}, {1 << 29, 0, 0}} {
		if NewTree(false, 0).Restore(words) == nil {
			t.Errorf("%v passes", words)
		}
	}
}
