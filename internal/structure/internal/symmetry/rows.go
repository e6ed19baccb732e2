package symmetry

// If literals form a matrix whose rows can be permuted at will, ordering each row with the
// next breaks all of that symmetry, where arbitrary generators break little (Devriendt,
// Bogaerts, Bruynooghe and Denecker, SAT 2016). Interchangeable columns are found as the
// rows of a second matrix.

import (
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

type matrix [][]clausal.Lit

func swap(row, other []clausal.Lit) (p permutation) {
	for i, l := range row {
		p = append(p, move{l, other[i]}, move{other[i], l})
	}
	return p
}

// findMatrices also returns the generators that do not just swap two rows.
func findMatrices(m *mapping, generators []permutation) (matrices []matrix, rest []permutation) {
	rest = slices.Clone(generators)
	for i := 0; i < len(rest) && !m.Exhausted(); i++ {
		for _, other := range rest[i+1:] {
			rows := twoRows(m, rest[i], other)
			if rows == nil {
				continue
			}
			rows, within := growMatrix(m, rows, generators)
			if len(rows) < 3 {
				continue
			}
			matrices = append(matrices, rows)
			rest = append(rest[:i], slices.DeleteFunc(rest[i+1:], func(p permutation) bool {
				return len(p) == 2*len(rows[0]) && !slices.ContainsFunc(p, func(next move) bool { return !within[next.from.Variable()] })
			})...)
			i--
			break
		}
	}
	return matrices, rest
}

// twoRows returns those that p swaps, if the other generator moves just one of them.
func twoRows(m *mapping, p, other permutation) matrix {
	if m.Spend(1); len(p) != len(other) {
		return nil
	}
	m.load(other)
	rows := make(matrix, 2)
	for _, next := range p {
		if m.image[next.from] != next.from {
			if m.image[next.to] != next.to {
				return nil
			}
			rows[0], rows[1] = append(rows[0], next.from), append(rows[1], next.to)
		}
	}
	if 2*len(rows[0]) != len(p) || !m.isSymmetry(swap(rows[0], rows[1])) {
		return nil
	}
	return rows
}

// growMatrix adds the images of rows, and returns the variables too.
func growMatrix(m *mapping, rows matrix, generators []permutation) (matrix, map[int]bool) {
	within := map[int]bool{}
	include := func(row []clausal.Lit) {
		m.Spend(10 * len(row))
		for _, l := range row {
			within[l.Variable()] = true
		}
	}
	include(rows[0])
	include(rows[1])
	for known := 0; known < len(rows) && !m.Exhausted(); {
		known = len(rows)
		for _, p := range generators {
			m.load(p)
			for i := 0; i < len(rows); i++ {
				if m.Spend(5); slices.ContainsFunc(rows[i], func(l clausal.Lit) bool { return within[m.image[l].Variable()] }) {
					continue
				}
				image := make([]clausal.Lit, len(rows[i]))
				for column, l := range rows[i] {
					image[column] = m.image[l]
				}
				if m.isSymmetry(swap(rows[i], image)) {
					rows = append(rows, image)
					include(image)
				}
				m.load(p)
			}
		}
	}
	return rows, within
}
