// Package schedule decides which job gets which node. It does no I/O and reads no clock.
//
// A [Queue] picks at most as many jobs as there are nodes, [Volumes] says how many
// nodes each gets, and [Assign] says which.
package schedule

import (
	"cmp"
	"slices"
)

// Claim is what a job asks for. Both are positive.
type Claim struct {
	Priority float64
	Demand   int
}

// Volumes divides nodes, at least as many as there are claims, in proportion to the
// priorities. Each claim gets from 1 to its demand, and no node is left that one wants.
func Volumes(claims []Claim, nodes int) []int {
	ideal := func(c Claim, level float64) float64 { return min(max(level*c.Priority, 1), float64(c.Demand)) }
	var low, high float64
	wanted := 0
	for _, c := range claims {
		wanted, high = wanted+c.Demand, max(high, float64(c.Demand)/c.Priority)
	}
	nodes = min(nodes, wanted)
	// Bisection finds the level at which the ideal shares add up to the nodes.
	for range 80 {
		middle, sum := (low+high)/2, 0.0
		for _, c := range claims {
			sum += ideal(c, middle)
		}
		if sum <= float64(nodes) {
			low = middle
		} else {
			high = middle
		}
	}
	volumes, remainders, short := make([]int, len(claims)), make([]float64, len(claims)), []int{}
	for i, c := range claims {
		share := ideal(c, low)
		volumes[i] = int(share)
		nodes -= volumes[i]
		if remainders[i] = share - float64(volumes[i]); volumes[i] < c.Demand {
			short = append(short, i)
		}
	}
	slices.SortFunc(short, func(a, b int) int { return cmp.Or(cmp.Compare(remainders[b], remainders[a]), a-b) })
	for _, i := range short[:min(nodes, len(short))] {
		volumes[i]++
	}
	return volumes
}
