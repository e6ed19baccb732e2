package clauseshare

import "math/bits"

// bitVector has a bit for each clause of a merged buffer, lowest bit first.
type bitVector []byte

func bitVectorSize(clauses int) int { return (clauses + 7) / 8 }

func (v bitVector) has(i int) bool { return v[i/8]>>(i%8)&1 == 1 }

func (v bitVector) set(i int) { v[i/8] |= 1 << (i % 8) }

// count returns how many of the first n bits are set.
func (v bitVector) count(n int) (set int) {
	for i, b := range v {
		set += bits.OnesCount8(b << max(8*(i+1)-n, 0))
	}
	return set
}

// include ORs other into v. A vector of another size is not about these clauses.
func (v bitVector) include(other bitVector) {
	if len(other) != len(v) {
		return
	}
	for i, b := range other {
		v[i] |= b
	}
}
