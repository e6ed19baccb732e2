package cnf

// Model is a total assignment: bit v%8 of byte v/8 is set if variable v is
// true, and variables past the end are false.
type Model []byte

// Satisfies reports whether the literal is true.
func (m Model) Satisfies(literal int32) bool {
	variable := uint(max(literal, -literal))
	isTrue := variable/8 < uint(len(m)) && m[variable/8]>>(variable%8)&1 == 1
	return isTrue == (literal > 0)
}

// Set makes the literal true, growing the model as needed.
func (m *Model) Set(literal int32) {
	variable := int(max(literal, -literal))
	if missing := variable/8 + 1 - len(*m); missing > 0 {
		*m = append(*m, make([]byte, missing)...)
	}
	if literal > 0 {
		(*m)[variable/8] |= 1 << (variable % 8)
	} else {
		(*m)[variable/8] &^= 1 << (variable % 8)
	}
}

// UpTo makes the variables above this one false, in place.
func (m Model) UpTo(highest int32) Model {
	if last := int(highest / 8); last < len(m) {
		m = m[: last+1 : last+1]
		m[last] &= 0xff >> (7 - highest%8)
	}
	return m
}
