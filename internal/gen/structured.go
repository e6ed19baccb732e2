package gen

import (
	"math/rand/v2"
	"slices"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Tseitin has a variable for each edge of a random graph of even degree, made of that many
// half rounds of all vertices. Each vertex demands a parity of its edges. It is
// satisfiable exactly if those add up to an even number.
func Tseitin(rng *rand.Rand, vertices, degree int, satisfiable bool) *cnf.Formula {
	require(vertices > 2 && degree%2 == 0, "the graph is made of cycles")
	b, edges := &builder{}, make([][]int32, vertices)
	for range degree / 2 {
		cycle := rng.Perm(vertices)
		for i, from := range cycle {
			edge, to := b.variable(), cycle[(i+1)%vertices]
			edges[from], edges[to] = append(edges[from], edge), append(edges[to], edge)
		}
	}
	owed := !satisfiable
	for vertex, own := range edges {
		odd := rng.IntN(2) == 1
		if vertex == vertices-1 {
			odd = owed
		}
		owed = owed != odd
		AddParity(&b.Formula, own, odd)
	}
	return &b.Formula
}

// AddParity says whether an odd number of the literals is true, in 2^(n-1) clauses.
func AddParity(f *cnf.Formula, literals []int32, odd bool) {
	for trues := range 1 << len(literals) {
		clause, wrong := slices.Clone(literals), odd
		for i := range clause {
			if trues>>i&1 == 1 {
				clause[i], wrong = -clause[i], !wrong
			}
		}
		if wrong {
			f.Add(clause...)
		}
	}
}

// CliqueColouring says that some graph has both a clique of this size and a proper
// colouring. It is satisfiable exactly if there are vertices and colours enough.
func CliqueColouring(vertices, clique, colours int) *cnf.Formula {
	b := &builder{}
	isMember, hasColour := b.matrix(clique, vertices), b.matrix(vertices, colours)
	for i, places := range isMember {
		b.Add(places...)
		Pairwise(&b.Formula, places, 1)
		for _, others := range isMember[:i] {
			b.disjoint(others, places)
		}
	}
	for u, choices := range hasColour {
		b.Add(choices...)
		Pairwise(&b.Formula, choices, 1)
		for v := range u {
			edge := b.variable()
			for colour := range choices {
				b.Add(-edge, -choices[colour], -hasColour[v][colour])
			}
			for i := range clique {
				for j := range clique {
					if i != j {
						b.Add(edge, -isMember[i][u], -isMember[j][v])
					}
				}
			}
		}
	}
	return &b.Formula
}

// Encoding adds clauses that let at most so many of the literals be true.
type Encoding func(f *cnf.Formula, literals []int32, most int)

// Crowding says that each pigeon has a hole, and that each hole takes at most so many.
func Crowding(pigeons, holes, most int, atMost Encoding) *cnf.Formula {
	b := &builder{}
	sitsIn := b.matrix(pigeons, holes)
	for _, places := range sitsIn {
		b.Add(places...)
	}
	for hole := range holes {
		var guests []int32
		for _, places := range sitsIn {
			guests = append(guests, places[hole])
		}
		atMost(&b.Formula, guests, most)
	}
	return &b.Formula
}

// Pairwise has a clause for each set that is one too large.
func Pairwise(f *cnf.Formula, literals []int32, most int) {
	var choose func(clause, rest []int32)
	choose = func(clause, rest []int32) {
		if len(clause) > most {
			f.Add(clause...)
			return
		}
		for i, literal := range rest {
			choose(append(clause, -literal), rest[i+1:])
		}
	}
	choose(nil, literals)
}

// Sequential is a counter that takes one literal at a time (Sinz, CP 2005).
func Sequential(f *cnf.Formula, literals []int32, most int) {
	var count []int32
	for i := range literals {
		count = addCounts(f, count, literals[i:i+1], most)
	}
}

// Totalizer is a tree of counters (Bailleux and Boufkhad, CP 2003).
func Totalizer(f *cnf.Formula, literals []int32, most int) {
	var count func(literals []int32) []int32
	count = func(literals []int32) []int32 {
		if len(literals) < 2 {
			return literals
		}
		return addCounts(f, count(literals[:len(literals)/2]), count(literals[len(literals)/2:]), most)
	}
	count(literals)
}

// addCounts adds numbers in unary, and forbids a sum above most.
func addCounts(f *cnf.Formula, a, b []int32, most int) (sum []int32) {
	for range min(len(a)+len(b), most) {
		f.Variables++
		sum = append(sum, int32(f.Variables))
	}
	for i := range len(a) + 1 {
		for j := range len(b) + 1 {
			if clause := negated(slices.Concat(a[max(i-1, 0):i], b[max(j-1, 0):j])); i+j == most+1 {
				f.Add(clause...)
			} else if 0 < i+j && i+j <= most {
				f.Add(append(clause, sum[i+j-1])...)
			}
		}
	}
	return sum
}

// Logarithmic gives each literal a number in new bits. Its bound must be 1.
func Logarithmic(f *cnf.Formula, literals []int32, most int) {
	require(most == 1, "bits name only one literal")
	for weight := 1; weight < len(literals); weight *= 2 {
		f.Variables++
		for i, literal := range literals {
			f.Add(-literal, int32(f.Variables*(i/weight%2*2-1)))
		}
	}
}

// Commander has a variable for each group of three (Klieber and Kwon, 2007). Its bound must be 1.
func Commander(f *cnf.Formula, literals []int32, most int) {
	if require(most == 1, "a commander stands for one literal"); len(literals) <= 3 {
		Pairwise(f, literals, 1)
		return
	}
	var commanders []int32
	for group := range slices.Chunk(literals, 3) {
		f.Variables++
		commanders = append(commanders, int32(f.Variables))
		members := append(slices.Clone(group), -int32(f.Variables))
		f.Add(members...)
		Pairwise(f, members, 1)
	}
	Commander(f, commanders, 1)
}
