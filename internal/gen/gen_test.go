package gen

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func satisfiable(t *testing.T, f *cnf.Formula, assumptions ...int32) bool {
	t.Helper()
	model, ok := BruteForce(f, assumptions)
	if !ok {
		return false
	}
	if err := f.Check(model); err != nil {
		t.Fatal(err)
	}
	for _, assumption := range assumptions {
		if !model.Satisfies(assumption) {
			t.Fatalf("the model ignores assumption %d", assumption)
		}
	}
	return true
}

// countModels tries every assignment of at most 15 variables.
func countModels(f *cnf.Formula) (count int) {
	for bits := range 1 << f.Variables {
		if f.Check(cnf.Model{byte(bits << 1), byte(bits >> 7)}) == nil {
			count++
		}
	}
	return count
}

func distinctVariables(clause []int32) int {
	variables := map[int32]bool{}
	for _, literal := range clause {
		variables[max(literal, -literal)] = true
	}
	return len(variables)
}

func TestSeedDecidesFormula(t *testing.T) {
	for name, generate := range map[string]func(*rand.Rand) *cnf.Formula{
		"Random":    func(rng *rand.Rand) *cnf.Formula { return Random(rng, 20, 50, 3) },
		"Planted":   func(rng *rand.Rand) *cnf.Formula { return Planted(rng, 20, 50, 3) },
		"Mixed":     func(rng *rand.Rand) *cnf.Formula { return Mixed(rng, 20, 50) },
		"Circuit":   func(rng *rand.Rand) *cnf.Formula { return Circuit(rng, 5, 30) },
		"Miter":     func(rng *rand.Rand) *cnf.Formula { return Miter(rng, 5, 30, true) },
		"Colouring": func(rng *rand.Rand) *cnf.Formula { return Colouring(rng, 10, 20, 3) },
		"Shuffle":   func(rng *rand.Rand) *cnf.Formula { return Shuffle(rng, Pigeonhole(4, 3)) },
	} {
		first := generate(seeded(1))
		if !reflect.DeepEqual(first, generate(seeded(1))) {
			t.Errorf("%s: one seed gave two formulas", name)
		}
		if reflect.DeepEqual(first, generate(seeded(2))) {
			t.Errorf("%s: two seeds gave one formula", name)
		}
	}
}

func TestBruteForceAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(300) {
		rng := seeded(seed)
		f := Mixed(rng, 8, rng.IntN(40))
		assumptions := randomClause(rng, 10, rng.IntN(4))
		got := satisfiable(t, f, assumptions...)
		for _, assumption := range assumptions {
			f.Add(assumption)
		}
		if want := countModels(f) > 0; got != want {
			t.Fatalf("seed %d: satisfiable = %v, want %v", seed, got, want)
		}
	}
}

func TestRandomAndPlantedHaveTheirShape(t *testing.T) {
	random, planted := Random(seeded(1), 12, 400, 4), Planted(seeded(1), 12, 400, 4)
	for _, f := range []*cnf.Formula{random, planted} {
		if f.Variables != 12 || f.Clauses != 400 {
			t.Errorf("%d variables and %d clauses", f.Variables, f.Clauses)
		}
		for clause := range f.All() {
			if len(clause) != 4 || distinctVariables(clause) != 4 {
				t.Fatalf("clause %v", clause)
			}
		}
	}
	if satisfiable(t, random) || !satisfiable(t, planted) {
		t.Error("at this density only the planted formula should be satisfiable")
	}
}

func TestMixedHasEveryQuirk(t *testing.T) {
	seen := map[string]bool{}
	for clause := range Mixed(seeded(1), 30, 500).All() {
		set := slices.Compact(slices.Sorted(slices.Values(clause)))
		seen["unit"] = seen["unit"] || len(clause) == 1
		seen["long clause"] = seen["long clause"] || len(clause) > 8
		seen["repeated literal"] = seen["repeated literal"] || len(set) < len(clause)
		seen["tautology"] = seen["tautology"] || distinctVariables(set) < len(set)
	}
	for quirk, found := range seen {
		if !found {
			t.Errorf("no %s", quirk)
		}
	}
}

func TestBothAnswersAreCommon(t *testing.T) {
	for name, generate := range map[string]func(*rand.Rand) *cnf.Formula{
		"Mixed":         func(rng *rand.Rand) *cnf.Formula { return Mixed(rng, 16, 64) },
		"small Circuit": func(rng *rand.Rand) *cnf.Formula { return Circuit(rng, 4, 14) },
		"large Circuit": func(rng *rand.Rand) *cnf.Formula { return Circuit(rng, 10, 100) },
	} {
		count := 0
		for seed := range uint64(200) {
			if satisfiable(t, generate(seeded(seed))) {
				count++
			}
		}
		if count < 20 || count > 180 {
			t.Errorf("%s: %d of 200 are satisfiable", name, count)
		}
	}
}

func TestMiterIsSatisfiableExactlyIfFaulty(t *testing.T) {
	for seed := range uint64(400) {
		rng, faulty := seeded(seed), seed%2 == 0
		if f := Miter(rng, 1+rng.IntN(7), 1+rng.IntN(30), faulty); satisfiable(t, f) != faulty {
			t.Fatalf("seed %d: faulty = %v, but satisfiable = %v", seed, faulty, !faulty)
		}
	}
}

func TestModelCounts(t *testing.T) {
	for _, c := range []struct {
		name    string
		formula *cnf.Formula
		models  int
	}{
		{"3 pigeons in 3 holes", Pigeonhole(3, 3), 6},
		{"4 pigeons in 3 holes", Pigeonhole(4, 3), 0},
		{"a pigeon and no hole", Pigeonhole(1, 0), 0},
		{"a triangle in 4 colours", Colouring(seeded(1), 3, 3, 4), 24},
		{"a path in 3 colours", Colouring(seeded(1), 3, 2, 3), 12},
		{"a 4-clique in 3 colours", Colouring(seeded(1), 4, 6, 3), 0},
	} {
		if got := countModels(c.formula); got != c.models || satisfiable(t, c.formula) != (got > 0) {
			t.Errorf("%s: %d models, want %d", c.name, got, c.models)
		}
	}
}

func TestShuffleKeepsTheModelCount(t *testing.T) {
	for seed := range uint64(50) {
		f := Mixed(seeded(seed), 9, 15)
		shuffled := Shuffle(seeded(seed), f)
		if !reflect.DeepEqual(f, Mixed(seeded(seed), 9, 15)) {
			t.Fatalf("seed %d: the original changed", seed)
		}
		if got, want := countModels(shuffled), countModels(f); got != want {
			t.Fatalf("seed %d: %d models, want %d", seed, got, want)
		}
	}
}

func TestMultiplicationCommutes(t *testing.T) {
	for width := 1; width <= 4; width++ {
		f := Commutativity(width)
		if satisfiable(t, f) {
			t.Errorf("width %d is satisfiable", width)
		}
		// Without the last clause, which demands a difference, only gates remain.
		gates := &cnf.Formula{}
		for _, clause := range slices.Collect(f.All())[:f.Clauses-1] {
			gates.Add(clause...)
		}
		if !satisfiable(t, gates) {
			t.Errorf("width %d: the gates contradict each other", width)
		}
	}
}

func TestFactoringFindsExactlyTheProducts(t *testing.T) {
	const width = 4
	products := map[uint64]bool{}
	for x := uint64(2); x < 1<<width; x++ {
		for y := x; y < 1<<width; y++ {
			products[x*y] = true
		}
	}
	for product := range uint64(1 << (2 * width)) {
		model, ok := BruteForce(Factoring(width, product), nil)
		if ok != products[product] {
			t.Fatalf("%d: satisfiable = %v", product, ok)
		}
		var factors [2]uint64
		for bit := range int32(2 * width) {
			if model.Satisfies(bit + 1) {
				factors[bit/width] |= 1 << (bit % width)
			}
		}
		if ok && factors[0]*factors[1] != product {
			t.Fatalf("%d has the factors %v", product, factors)
		}
	}
}
