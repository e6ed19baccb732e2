package report

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
)

// Report compares solvers on the instances that all of them ran.
type Report struct {
	// Failures are the wrong answers and crashes among all runs.
	Failures []results.Run
	// Unsolved are the other runs without an answer.
	Unsolved []results.Run

	solvers    []string
	baseline   string
	limit      float64
	instances  []*instance
	incomplete int
}

type instance struct {
	family string
	// answer is the expected one or, failing that, the one found.
	answer results.Outcome
	runs   map[string][]results.Run // by solver
}

// New scores the runs against the baseline, by default the first solver. If
// time limits differ, the shortest applies to all runs.
func New(runs []results.Run, baseline string) (*Report, error) {
	if len(runs) == 0 {
		return nil, errors.New("there is no run to report")
	}
	r := &Report{baseline: cmp.Or(baseline, runs[0].Solver), limit: math.Inf(1)}
	for _, run := range runs {
		r.limit = min(r.limit, run.Limit)
		if !slices.Contains(r.solvers, run.Solver) {
			r.solvers = append(r.solvers, run.Solver)
		}
	}
	if !slices.Contains(r.solvers, r.baseline) {
		return nil, fmt.Errorf("the baseline %q has no runs", r.baseline)
	}
	byFile := map[string]*instance{}
	for _, run := range markDisagreements(runs) {
		if byFile[run.File] == nil {
			byFile[run.File] = &instance{run.Family, run.Expected, map[string][]results.Run{}}
		}
		r.add(byFile[run.File], run)
	}
	for _, file := range slices.Sorted(maps.Keys(byFile)) {
		if len(byFile[file].runs) == len(r.solvers) {
			r.instances = append(r.instances, byFile[file])
		} else {
			r.incomplete++
		}
	}
	return r, nil
}

func (r *Report) add(to *instance, run results.Run) {
	if run.Outcome.Solved() && to.answer == results.Unknown {
		to.answer = run.Outcome
	}
	if run.Outcome.Solved() && run.Wall > r.limit {
		run.Outcome = results.Timeout
	}
	if run.Outcome.Failed() {
		r.Failures = append(r.Failures, run)
	} else if !run.Outcome.Solved() {
		r.Unsolved = append(r.Unsolved, run)
	}
	to.runs[run.Solver] = append(to.runs[run.Solver], run)
}

// markDisagreements calls an answer wrong if another run gave the opposite
// one, unless a verified model settles the matter in its favour.
func markDisagreements(runs []results.Run) []results.Run {
	type claim struct {
		file string
		sat  bool
	}
	claimant := map[claim]string{}
	for _, run := range runs {
		if run.Outcome.Solved() {
			claimant[claim{run.File, run.Outcome == results.Sat}] = run.Solver
		}
	}
	runs = slices.Clone(runs)
	for i, run := range runs {
		opponent, opposed := claimant[claim{run.File, run.Outcome != results.Sat}]
		if opposed && run.Outcome.Solved() && !run.Verified {
			runs[i].Outcome = results.Wrong
			runs[i].Detail = fmt.Sprintf("answered %s, but %s disagrees", run.Outcome, opponent)
		}
	}
	return runs
}
