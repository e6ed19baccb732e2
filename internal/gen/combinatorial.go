package gen

import (
	"math/rand/v2"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Pigeonhole says that every pigeon has a hole to itself. It is satisfiable
// exactly if there are no more pigeons than holes.
func Pigeonhole(pigeons, holes int) *cnf.Formula {
	b := &builder{}
	sitsIn := b.matrix(pigeons, holes)
	for pigeon, places := range sitsIn {
		b.Add(places...)
		for _, others := range sitsIn[:pigeon] {
			b.disjoint(others, places)
		}
	}
	return &b.Formula
}

// Colouring says that a random simple graph has a proper colouring, with
// exactly one colour a vertex in the pairwise encoding.
func Colouring(rng *rand.Rand, vertices, edges, colours int) *cnf.Formula {
	require(edges <= vertices*(vertices-1)/2, "more edges than pairs of vertices")
	b := &builder{}
	hasColour := b.matrix(vertices, colours)
	for _, choices := range hasColour {
		b.Add(choices...)
		for i, choice := range choices {
			for _, other := range choices[:i] {
				b.Add(-other, -choice)
			}
		}
	}
	joined := map[[2]int]bool{}
	for len(joined) < edges {
		from, to := rng.IntN(vertices), rng.IntN(vertices)
		if edge := [2]int{from, to}; from < to && !joined[edge] {
			joined[edge] = true
			b.disjoint(hasColour[from], hasColour[to])
		}
	}
	return &b.Formula
}

func (b *builder) matrix(rows, columns int) [][]int32 {
	matrix := make([][]int32, rows)
	for row := range matrix {
		matrix[row] = b.variables(columns)
	}
	return matrix
}

// disjoint forbids two rows to be true in the same column.
func (b *builder) disjoint(first, second []int32) {
	for column := range first {
		b.Add(-first[column], -second[column])
	}
}
