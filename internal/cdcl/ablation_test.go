package cdcl

import (
	"flag"
	"math"
	"path/filepath"
	"runtime"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/shoalsat/shoal/internal/cnf"
)

// tickLimit is an exchange that trades nothing, and stops its solver at a tick count.
type tickLimit struct {
	solver *Solver
	ticks  int64
}

func (*tickLimit) Export([]int32, int)    {}
func (*tickLimit) Import() ([]int32, int) { return nil, 0 }

func (l *tickLimit) Pending() bool {
	if l.solver.ticks > l.ticks {
		l.solver.Interrupt()
	}
	return false
}

// ticksToSolve returns the ticks that each formula takes, or about its limit.
func ticksToSolve(b *testing.B, paths []string, settings string, limit func(formula int) int64) []int64 {
	ticks, options := make([]int64, len(paths)), optionsWith(b, settings)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, path := range paths {
		group.Go(func() error {
			f, err := cnf.ReadFile(b.Context(), path, cnf.ReadOptions{})
			if err != nil {
				return err
			}
			stopper := &tickLimit{ticks: limit(i)}
			s := New(Config{Options: options, Exchange: stopper})
			defer s.Close()
			stopper.solver = s
			_ = s.AddClauses(f.Literals) // Solve repeats the error
			_, err = s.Solve(nil)
			ticks[i] = s.ticks
			return err
		})
	}
	if err := group.Wait(); err != nil {
		b.Fatal(err)
	}
	return ticks
}

// BenchmarkWithout reports what switching a technique off costs on the formulas
// that follow -args: the geometric mean of the ratio of ticks, and the worst ratio.
func BenchmarkWithout(b *testing.B) {
	const maxRatio = 5
	paths := flag.Args()
	if len(paths) == 0 {
		b.Skip("name formulas after -args")
	}
	with := ticksToSolve(b, paths, "", func(int) int64 { return math.MaxInt64 })
	for _, technique := range []struct{ name, off string }{
		{"elimination", "eliminate=false"},
		{"gates", "gates=false definitions=false"},
		{"vivification", "vivify=false"},
		{"congruence", "congruence=false"},
		{"sweeping", "sweep=false"},
		{"equivalences", "substitute=false congruence=false sweep=false"},
		{"addition", "factor=false"},
		{"probing", "backbone=false failed-literals=false transitive=false"},
		{"shrinking", "shrink=false"},
		{"reason-bumping", "bump-reasons=false"},
		{"chronological", "chrono-levels=0 reuse-trail=false"},
		{"target-phases", "target=false"},
		{"local-search", "walk=false"},
	} {
		b.Run(technique.name, func(b *testing.B) {
			var without []int64
			for b.Loop() {
				without = ticksToSolve(b, paths, technique.off, func(i int) int64 { return maxRatio * with[i] })
			}
			logSum, worst, worstPath := 0.0, 0.0, ""
			for i, path := range paths {
				ratio := min(float64(without[i])/float64(with[i]), maxRatio)
				if logSum += math.Log(ratio); ratio > worst {
					worst, worstPath = ratio, path
				}
			}
			b.ReportMetric(math.Exp(logSum/float64(len(paths))), "mean-ratio")
			b.ReportMetric(worst, "worst-ratio")
			b.Log("worst:", filepath.Base(worstPath))
		})
	}
}
