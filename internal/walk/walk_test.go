package walk

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
	"github.com/shoalsat/shoal/internal/mem"
)

// run returns how many clauses the best assignment falsifies, counted afresh.
func run(t *testing.T, f *cnf.Formula, algorithm Algorithm, ticks int64, stopped bool) (falsified int) {
	t.Helper()
	w := New(new(mem.Pool), algorithm, f.Variables+1, rand.New(rand.NewPCG(1, 2)))
	defer w.Close()
	partners := make([][]uint32, 2*f.Variables+2)
	for clause := range f.All() {
		var lits []uint32
		for _, l := range clause {
			lits = append(lits, uint32(2*max(l, -l))|uint32(l)>>31)
		}
		if len(lits) == 2 {
			partners[lits[0]], partners[lits[1]] = append(partners[lits[0]], lits[1]), append(partners[lits[1]], lits[0])
		} else {
			w.Add(lits)
		}
	}
	for l, list := range partners {
		if len(list) > 0 {
			w.AddPartners(uint32(l), list)
		}
	}
	var total int64
	claimed := w.Run(ticks, func(used int64) bool {
		total += used
		return !stopped
	})
	if total != w.ticks {
		t.Errorf("algorithm %d told of %d ticks, but used %d", algorithm, total, w.ticks)
	}
	for clause := range f.All() {
		if !slices.ContainsFunc(clause, func(l int32) bool { return w.Best[max(l, -l)] == (l > 0) }) {
			falsified++
		}
	}
	if claimed != falsified {
		t.Errorf("algorithm %d reports %d falsified clauses, but there are %d", algorithm, claimed, falsified)
	}
	return falsified
}

func TestWalks(t *testing.T) {
	random := gen.Random(rand.New(rand.NewPCG(3, 4)), 500, 2000, 3)
	for _, algorithm := range []Algorithm{ProbSAT, CCAnr} {
		if n := run(t, random, algorithm, 1e8, false); n != 0 {
			t.Errorf("algorithm %d leaves %d clauses of an easy formula", algorithm, n)
		}
		if n := run(t, gen.Pigeonhole(9, 8), algorithm, 1e6, false); n != 1 {
			t.Errorf("algorithm %d leaves %d clauses, where one pigeon is too many", algorithm, n)
		}
		if n := run(t, gen.Pigeonhole(30, 30), algorithm, 1e8, false); n != 0 {
			t.Errorf("algorithm %d leaves %d clauses, where every pigeon has a hole", algorithm, n)
		}
		// Dense binary clauses, some repeated, keep many falsified at a time.
		if n := run(t, gen.Random(rand.New(rand.NewPCG(5, 6)), 40, 1000, 2), algorithm, 1e6, false); n < 100 || n > 220 {
			t.Errorf("algorithm %d leaves %d of 1000 binary clauses", algorithm, n)
		}
		if n := run(t, random, algorithm, 1e8, true); n < 100 {
			t.Errorf("algorithm %d walked although it was stopped", algorithm)
		}
	}
}
