package cdcl

import (
	"slices"
	"testing"

	"github.com/shoalsat/shoal/internal/gen"
)

// The search is chaotic, so any difference between the kernels shows in the end.
func TestAssemblyKernelEqualsPortableOne(t *testing.T) {
	defer func(before bool) { usePortableKernel = before }(usePortableKernel)
	for seed := range 150 {
		var twins [2]*audited
		for i := range twins {
			usePortableKernel = i == 0
			rng := seeded(seed)
			twins[i] = newAudited(t, seed, randomSettings(rng), nil)
			if seed%50 == 0 {
				twins[i].add(gen.Random(rng, 150, 650, 3))
			} else {
				twins[i].add(mediumFormula(rng))
			}
			twins[i].solve()
		}
		a, b := twins[0], twins[1]
		if a.count != b.count || a.ticks != b.ticks || !slices.Equal(a.trail, b.trail) || !slices.Equal(a.arena, b.arena) {
			t.Fatalf("the kernels differ with %s:\n%+v\n%+v", a.about, a.count, b.count)
		}
		a.Close()
		b.Close()
	}
}
