package cnf

// CryptoMiniSat's line "x1 -2 3 0" says that an odd number of its literals is true. It
// becomes clauses after all others, and a long one is cut into links with new variables.

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math/bits"
	"slices"
)

// linkLength is the most variables of one link, which takes 8 clauses.
const linkLength = 4

func (p *parser) atXOR() bool {
	if !p.lineStart || p.text[0] != 'x' {
		return false
	}
	word := p.peekWord()
	return len(word) == 1 || word[1] == '-' || word[1] == '+' || isDigit(word[1])
}

func (p *parser) parseXOR() (err error) {
	if p.incremental {
		return p.fail(p.line, `a "p inccnf" file cannot have XOR lines`)
	}
	if p.store.fromEnd(0) != 0 {
		return p.fail(p.line, "an XOR line starts inside a clause")
	}
	p.text, p.lineStart = p.text[1:], false
	p.xors, err = p.takeLine(p.xors, "an XOR line")
	p.xorLines++
	return err
}

// takeLine appends literals and their 0, which must be on this line.
func (p *parser) takeLine(literals []int32, what string) ([]int32, error) {
	for p.skipBlanks() && !isLineEnd(p.text[0]) {
		literal, err := p.takeLiteral()
		if err != nil {
			return nil, err
		}
		if err := p.limits.check(p.store.length-p.clauses+p.aside, p.clauses); err != nil {
			return nil, p.errorAt(p.line, err)
		}
		literals, p.aside, p.variables = append(literals, literal), p.aside+1, max(p.variables, int(literal), -int(literal))
		if literal == 0 {
			return literals, nil
		}
	}
	return nil, p.fail(p.line, "%s must end with 0", what)
}

// expandXORs does not count the new variables, so that models leave them out.
func (p *parser) expandXORs(ctx context.Context) error {
	highest := int32(p.variables)
	for xor := range (&Formula{Literals: p.xors}).All() {
		for clause := range xorClauses(xor, &highest) {
			if highest > MaxVariable {
				return fmt.Errorf("%s: its XOR lines need variables above the limit of %d", p.name, MaxVariable)
			}
			for _, literal := range append(clause, 0) {
				if err := cmp.Or(p.checkRoom(), ctx.Err()); err != nil {
					return err
				}
				p.store.room()[0] = literal
				p.store.advance(1)
			}
			p.clauses++
		}
	}
	return nil
}

// xorClauses yields clauses that make an odd number of the literals true, each valid until
// the next. New variables come after highest, and stand last in the clauses that define them.
func xorClauses(literals []int32, highest *int32) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		link, clause := make([]int32, 0, linkLength), make([]int32, 0, linkLength+1)
		for rest := literals; ; link = append(link[:0], *highest) {
			last := len(link)+len(rest) <= linkLength
			if taken := linkLength - 1 - len(link); last {
				link = append(link, rest...)
			} else {
				*highest++
				link, rest = append(append(link, rest[:taken]...), -*highest), rest[taken:]
			}
			// Each clause rules out one way for an even number to be true.
			for trues := range uint(1) << len(link) {
				clause = clause[:0]
				for i, literal := range link {
					clause = append(clause, literal*(1-2*int32(trues>>i&1)))
				}
				if bits.OnesCount(trues)&1 == 0 && !yield(clause) {
					return
				}
			}
			if last {
				return
			}
		}
	}
}

// setLinks gives the variables that XOR lines have added, which are those above Variables,
// the values that their clauses force. A model for people lacks them.
func (f *Formula) setLinks(isTrue func(literal int32) bool, set func(literal int32)) {
	for clause := range f.All() {
		if last := len(clause) - 1; last > 0 && int(max(clause[last], -clause[last])) > f.Variables && !slices.ContainsFunc(clause[:last], isTrue) {
			set(clause[last])
		}
	}
}
