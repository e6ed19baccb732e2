package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
)

// Text returns the tables, followed by any failures.
func (r *Report) Text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Instances: %d. Time limit: %g s. Baseline: %s.\n", len(r.instances), r.limit, results.Printable(r.baseline))
	if r.incomplete > 0 {
		fmt.Fprintf(&text, "Left out, because not every solver ran them: %d.\n", r.incomplete)
	}
	if len(r.instances) > 0 {
		writeTable(&text, r.overall())
		writeTable(&text, r.grouped("answer", func(i *instance) string { return string(i.answer) }))
		writeTable(&text, r.grouped("family", func(i *instance) string { return i.family }))
	}
	if len(r.Failures) > 0 {
		fmt.Fprintf(&text, "\n!!! FAILED RUNS: %d !!!\n", len(r.Failures))
		for _, run := range r.Failures {
			fmt.Fprintln(&text, Line(run))
		}
	}
	return text.String()
}

// Line describes one run.
func Line(run results.Run) string {
	line := fmt.Sprintf("%-7s %7.2f s %7s MiB  %s  seed %d  %s",
		run.Outcome, run.Wall, mebibytes(run.PeakBytes), run.Solver, run.Seed, run.File)
	if run.Outcome.Failed() {
		line += "  !!! " + run.Detail
	}
	return results.Printable(line)
}

func (r *Report) overall() [][]string {
	rows := [][]string{{"solver", "solved", "PAR-2 (s)", "time ratio", "CPU (s)", "peak (MiB)"}}
	for _, solver := range r.solvers {
		s := r.score(solver, r.instances)
		rows = append(rows, []string{
			solver, formatCount(s.solved), fmt.Sprintf("%.2f", s.par2), formatRatio(s),
			fmt.Sprintf("%.1f", s.cpu), mebibytes(s.peakBytes),
		})
	}
	return rows
}

// grouped returns no rows if no instance has a key.
func (r *Report) grouped(title string, key func(*instance) string) [][]string {
	groups := map[string][]*instance{}
	for _, instance := range r.instances {
		groups[key(instance)] = append(groups[key(instance)], instance)
	}
	if len(groups[""]) == len(r.instances) {
		return nil
	}
	rows := [][]string{{title, "solver", "solved", "PAR-2 (s)", "time ratio"}}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		for _, solver := range r.solvers {
			s := r.score(solver, groups[name])
			solved := fmt.Sprintf("%s/%d", formatCount(s.solved), len(groups[name]))
			rows = append(rows, []string{name, solver, solved, fmt.Sprintf("%.2f", s.par2), formatRatio(s)})
		}
	}
	return rows
}

func writeTable(text *strings.Builder, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	text.WriteByte('\n')
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = results.Printable(cell)
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	_ = table.Flush() // a strings.Builder takes every write
}

func formatCount(count float64) string {
	return strconv.FormatFloat(math.Round(count*10)/10, 'f', -1, 64)
}

func formatRatio(s score) string {
	if s.compared == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f (of %d)", s.ratio, s.compared)
}

func mebibytes(bytes int64) string {
	if bytes == 0 {
		return "-" // the run ended before the first sample
	}
	return fmt.Sprintf("%.1f", float64(bytes)/(1<<20))
}
