package cdcl

// variable is an internal variable. Variable 0 is the constant true.
type variable uint32

// lit is an internal literal: twice its variable, plus one if negated.
type lit uint32

const (
	litTrue  lit = 0
	litFalse lit = 1
	// noLit doubles as "none", since no clause holds the constant.
	noLit = litTrue

	variableBits = 28
	maxVariables = 1 << variableBits
)

func (v variable) positive() lit { return lit(v << 1) }
func (l lit) variable() variable { return variable(l >> 1) }
func (l lit) not() lit           { return l ^ 1 }
func (l lit) sign() lit          { return l & 1 }

// truth is the value of a literal or the phase of a variable.
type truth int8

const (
	isFalse    truth = -1
	unassigned truth = 0
	isTrue     truth = 1
)

// phase is the value that l gives its variable.
func (l lit) phase() truth { return 1 - truth(l&1)<<1 }

// with is the literal that gives v the phase.
func (v variable) with(phase truth) lit { return v.positive() | lit(uint8(phase)>>7) }

// hash scatters a literal over 64 bits. Sums of hashes identify sets of literals.
func (l lit) hash() uint64 {
	h := (uint64(l) + 1) * 0x9e3779b97f4a7c15
	return (h ^ h>>29) * 0xbf58476d1ce4e5b9
}

// bit is 1 for true and 0 for false, without a branch.
func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
