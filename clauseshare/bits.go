package clauseshare

// bitVector has a bit for each clause of a merged buffer, lowest bit first.
type bitVector []byte

func bitVectorSize(clauses int) int { return (clauses + 7) / 8 }

func (v bitVector) has(i int) bool { return v[i/8]>>(i%8)&1 == 1 }

func (v bitVector) set(i int) { v[i/8] |= 1 << (i % 8) }

// include ORs other into v. A vector of another size is not about these clauses.
func (v bitVector) include(other bitVector) {
	if len(other) != len(v) {
		return
	}
	for i, bits := range other {
		v[i] |= bits
	}
}
