package report

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
)

func newRun(solver, file string, outcome results.Outcome, wall float64) results.Run {
	return results.Run{
		Instance: results.Instance{File: file, Family: file[:1], Expected: results.Unknown},
		Solver:   solver, Limit: 10, Outcome: outcome, Wall: wall, CPU: 2 * wall, PeakBytes: int64(wall) << 20,
	}
}

func mustReport(t *testing.T, baseline string, runs ...results.Run) *Report {
	t.Helper()
	r, err := New(runs, baseline)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTables(t *testing.T) {
	got := mustReport(t, "old",
		newRun("new", "a1", results.Sat, 1), newRun("old", "a1", results.Sat, 8),
		newRun("new", "a2", results.Unsat, 4), newRun("old", "a2", results.Unsat, 2),
		newRun("new", "b1", results.Unsat, 7), newRun("old", "b1", results.Timeout, 10),
		newRun("new", "b2", results.Sat, 1),
	).Text()
	const want = `Instances: 3. Time limit: 10 s. Baseline: old.
Left out, because not every solver ran them: 1.

solver  solved  PAR-2 (s)  time ratio   CPU (s)  peak (MiB)
new     3       4.00       0.50 (of 2)  24.0     7.0
old     2       10.00      1.00 (of 2)  40.0     10.0

answer  solver  solved  PAR-2 (s)  time ratio
SAT     new     1/1     1.00       0.13 (of 1)
SAT     old     1/1     8.00       1.00 (of 1)
UNSAT   new     2/2     5.50       2.00 (of 1)
UNSAT   old     1/2     11.00      1.00 (of 1)

family  solver  solved  PAR-2 (s)  time ratio
a       new     2/2     2.50       0.50 (of 2)
a       old     2/2     5.00       1.00 (of 2)
b       new     1/1     7.00       -
b       old     0/1     20.00      -
`
	// A ratio of 1/8 lies on a rounding boundary.
	if strings.Replace(got, "0.12 ", "0.13 ", 1) != want {
		t.Errorf("got\n%s", got)
	}
}

func TestSeedsShareTheWeightOfTheirInstance(t *testing.T) {
	r := mustReport(t, "", newRun("old", "a", results.Sat, 4),
		newRun("new", "a", results.Sat, 1), newRun("new", "a", results.Sat, 4),
		newRun("new", "a", results.Timeout, 10), newRun("new", "a", results.Unknown, 1))
	if s := r.score("new", r.instances); s.solved != 0.5 || s.par2 != 11.25 || math.Abs(s.ratio-0.5) > 1e-9 {
		t.Errorf("got %+v", s)
	}
	if got := r.curve("new"); !slices.Equal(got, []point{{}, {0.25, 1}, {0.5, 4}}) {
		t.Errorf("got the curve %v", got)
	}
}

func TestShortestLimitAppliesToAll(t *testing.T) {
	patient := newRun("patient", "a", results.Sat, 15)
	patient.Limit = 60
	r := mustReport(t, "", patient, newRun("hasty", "a", results.Timeout, 10))
	if s := r.score("patient", r.instances); s.solved != 0 || s.par2 != 20 {
		t.Errorf("got %+v", s)
	}
}

func TestDisagreement(t *testing.T) {
	sat, unsat := newRun("yes", "a", results.Sat, 1), newRun("no", "a", results.Unsat, 1)
	if r := mustReport(t, "", sat, unsat); len(r.Failures) != 2 {
		t.Errorf("without a model both are suspect, got %v", r.Failures)
	}
	sat.Verified = true
	if r := mustReport(t, "", unsat, sat); len(r.Failures) != 1 || r.Failures[0].Solver != "no" {
		t.Errorf("a verified model wins, got %v", r.Failures)
	}
}

func TestNamesStayText(t *testing.T) {
	const name = "<b>&\x1b[2J\t"
	r := mustReport(t, "", newRun(name, "\x1b", results.Crash, 1), newRun(name, "a", results.Sat, 1))
	if text := r.Text(); strings.ContainsAny(text, "\x1b\t") {
		t.Errorf("control characters in %q", text)
	}
	var image struct {
		Labels []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(r.Cactus()), &image); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(image.Labels, `<b>&\x1b[2J\t (1)`) {
		t.Errorf("no legend among %q", image.Labels)
	}
}
