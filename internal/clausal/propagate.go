package clausal

// Propagator does unit propagation by occurrence lists, which need no setting up.
type Propagator struct {
	// Trail has the true literals, in order.
	Trail []Lit

	formula *Formula
	isTrue  []bool
}

// NewPropagator starts with nothing assigned.
func NewPropagator(f *Formula) *Propagator {
	return &Propagator{formula: f, isTrue: make([]bool, f.Literals())}
}

// IsTrue reports whether the literal is on the trail.
func (p *Propagator) IsTrue(l Lit) bool { return p.isTrue[l] }

// IsOpen reports whether the literal has no value.
func (p *Propagator) IsOpen(l Lit) bool { return !p.isTrue[l] && !p.isTrue[l.Not()] }

// Assume reports false at a conflict, after which the caller must undo it.
func (p *Propagator) Assume(l Lit) bool {
	if !p.IsOpen(l) {
		return p.isTrue[l]
	}
	next := len(p.Trail)
	for p.assign(l); next < len(p.Trail); next++ {
		for _, c := range p.formula.Occurrences(p.Trail[next].Not()) {
			if !p.visit(p.formula.Clause(int(c))) {
				return false
			}
		}
	}
	return true
}

func (p *Propagator) assign(l Lit) { p.isTrue[l], p.Trail = true, append(p.Trail, l) }

func (p *Propagator) visit(clause []Lit) bool {
	open := Lit(-1)
	for i, l := range clause {
		if p.isTrue[l.Not()] {
			continue
		}
		if p.isTrue[l] || open >= 0 {
			p.formula.Spend(2 + i/4)
			return true
		}
		open = l
	}
	if p.formula.Spend(3 + len(clause)/4); open >= 0 {
		p.assign(open)
	}
	return open >= 0
}

// Undo cuts the trail to this length.
func (p *Propagator) Undo(length int) {
	for _, l := range p.Trail[length:] {
		p.isTrue[l] = false
	}
	p.Trail = p.Trail[:length]
}
