package main

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

var (
	scalingThreads    = flag.String("scaling-threads", "4,16,32", "the thread counts of BenchmarkScaling")
	scalingPortfolios = flag.String("scaling-portfolios", "default,isolated", "the portfolios of BenchmarkScaling")
	scalingLongest    = flag.String("scaling-longest", "60", "the most seconds that a formula of BenchmarkScaling may take one thread")
)

// scalingFormulas are unsatisfiable, and sized for some seconds on one thread.
func scalingFormulas() map[string]*cnf.Formula {
	random := func() *rand.Rand { return rand.New(rand.NewPCG(1, 0)) }
	bookkeeping := func(width, steps int) *cnf.Formula {
		f, queries := gen.Bookkeeping(width, steps)
		f.Add(queries[steps-1].Assumptions...)
		return f
	}
	return map[string]*cnf.Formula{
		"commutativity-9":  gen.Commutativity(9),
		"prime-38":         gen.Factoring(20, 206158430209),
		"prime-40":         gen.Factoring(21, 824633720837),
		"random-3-290":     gen.Random(random(), 290, 1305, 3),
		"random-4-102":     gen.Random(random(), 102, 1071, 4),
		"random-5-61":      gen.Random(random(), 61, 1403, 5),
		"colouring-3-650":  gen.Colouring(random(), 650, 1580, 3),
		"colouring-4-235":  gen.Colouring(random(), 235, 1058, 4),
		"colouring-5-152":  gen.Colouring(random(), 152, 1075, 5),
		"bookkeeping-8-12": bookkeeping(8, 12),
		"bookkeeping-16-7": bookkeeping(16, 7),
		"miter-11000":      gen.Miter(random(), 40, 11000, false),
	}
}

// BenchmarkScaling measures speedups in work, which needs no more cores than there are: one
// thread's ticks over those along the critical path of a deterministic run. More unsatisfiable
// formulas may follow -args. Only those count that take one thread 5 to 60 s.
func BenchmarkScaling(b *testing.B) {
	paths := map[string]string{}
	for name, f := range scalingFormulas() {
		paths[name] = writeFormula(b, f)
	}
	for _, path := range flag.Args() {
		paths[filepath.Base(path)] = path
	}
	solve := func(arguments ...string) statistics {
		stats := statsFile(b)
		result := run(b, append(arguments, "-q", "--deterministic", "--seed", "1", "--stats", stats)...)
		if result.exitCode != exitUnsatisfiable && (result.exitCode != exitUnknown || !slices.Contains(arguments, "--time")) {
			b.Fatalf("%q: exit code %d\n%s", arguments, result.exitCode, result.stderr)
		}
		return readStats(b, stats)
	}
	for b.Loop() {
		logSums, counted := map[string]float64{}, 0.0
		for _, name := range slices.Sorted(maps.Keys(paths)) {
			alone := solve("--threads", "1", "--time", *scalingLongest, paths[name])
			line := fmt.Sprintf("%s: %.1f s, %.0f million ticks", name, alone.WallSeconds, alone.Deterministic.Ticks/1e6)
			if alone.Result != "UNSAT" || alone.WallSeconds < 5 {
				fmt.Println(line + "; left out")
				continue
			}
			for portfolio := range strings.SplitSeq(*scalingPortfolios, ",") {
				for threads := range strings.SplitSeq(*scalingThreads, ",") {
					speedup := alone.Deterministic.Ticks / solve("--threads", threads, "--portfolio", portfolio, paths[name]).Deterministic.Ticks
					logSums[portfolio+"-"+threads] += math.Log(speedup)
					line += fmt.Sprintf("; %s-%s %.2f", portfolio, threads, speedup)
				}
			}
			fmt.Println(line)
			counted++
		}
		b.ReportMetric(counted, "formulas")
		for column, sum := range logSums {
			b.ReportMetric(math.Exp(sum/counted), column)
		}
	}
}
