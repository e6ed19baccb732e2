package gen

import (
	"math/bits"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Commutativity says that x·y differs from y·x for two numbers of the given
// width in bits. It is unsatisfiable, and gets hard at a width of about 7.
func Commutativity(width int) *cnf.Formula {
	require(width > 0, "a number needs a bit")
	b := &builder{}
	x, y := b.variables(width), b.variables(width)
	b.differ(b.multiply(x, y), b.multiply(y, x))
	return &b.Formula
}

// Factoring says that product is x·y for two numbers above 1 of the given width
// in bits. The first variables are the bits of x and then of y, lowest first.
func Factoring(width int, product uint64) *cnf.Formula {
	require(width > 0 && bits.Len64(product) <= 2*width, "the product is wider than both factors together")
	b := &builder{}
	x, y := b.variables(width), b.variables(width)
	b.Add(x[1:]...)
	b.Add(y[1:]...)
	for i, bit := range b.multiply(x, y) {
		if product>>i&1 == 0 {
			bit = -bit
		}
		b.Add(bit)
	}
	return &b.Formula
}

// multiply is an array multiplier. Words have their lowest bit first.
func (b *builder) multiply(x, y []int32) []int32 {
	zero := b.or()
	product := make([]int32, len(x)+len(y))
	for i := range x {
		product[i] = b.and(x[i], y[0])
	}
	product[len(x)] = zero
	for row := 1; row < len(y); row++ {
		carry := zero
		for i := range x {
			product[row+i], carry = b.fullAdder(product[row+i], b.and(x[i], y[row]), carry)
		}
		product[row+len(x)] = carry
	}
	return product
}

func (b *builder) fullAdder(x, y, carryIn int32) (sum, carryOut int32) {
	differ := b.xor(x, y)
	return b.xor(differ, carryIn), b.ite(differ, carryIn, x)
}

// Bookkeeping unrolls a machine that moves any amount from one account to another in each step.
// Each query asks whether their sum has changed by then, and is unsatisfiable.
func Bookkeeping(width, steps int) (*cnf.Formula, []cnf.Query) {
	b := &builder{}
	add := func(x, y []int32, carry int32) (sum []int32) {
		for i := range x {
			sum, carry = append(sum, b.xor(x[i], y[i], carry)), b.or(b.and(x[i], y[i]), b.and(carry, b.or(x[i], y[i])))
		}
		return sum
	}
	one, from, to := b.variable(), b.variables(width), b.variables(width)
	b.Add(one)
	total := add(from, to, -one)
	var queries []cnf.Query
	for range steps {
		amount := b.variables(width)
		from, to = add(from, negated(amount), one), add(to, amount, -one)
		differences := add(from, to, -one)
		for i := range differences {
			differences[i] = b.xor(differences[i], total[i])
		}
		changed := b.or(differences...)
		queries = append(queries, cnf.Query{End: len(b.Literals), Variables: b.Variables, Assumptions: []int32{changed}})
	}
	return &b.Formula, queries
}
