package cnf

import "strings"

const headerForm = `"p cnf VARIABLES CLAUSES"`

// A header's counts are only compared with the body; they size nothing.
type header struct{ line, variables, clauses int }

func (p *parser) parseHeader() error {
	p.takeWord()
	kind := p.headerWord()
	lowerKind := strings.ToLower(string(kind))
	incremental := lowerKind == "inccnf" && p.options.Queries != nil
	switch format, known := headerFormats[lowerKind]; {
	case known && !incremental:
		return p.fail(p.line, "%s", notCNF(format))
	case lowerKind != "cnf" && !incremental:
		return p.badHeader(kind, `"cnf"`)
	case p.header != nil:
		return p.fail(p.line, "a second header (the first is on line %d); give one formula at a time", p.header.line)
	case p.store.length+p.xorLines > 0:
		return p.fail(p.line, "the header comes after clauses; move it to the top")
	case incremental:
		p.header, p.incremental = &header{line: p.line}, true
		if p.skipBlanks() && !p.atComment() && p.headerWord() != nil {
			return p.fail(p.line, `the header "p inccnf" has no counts`)
		}
		return nil
	}
	variables, err := p.headerCount("the number of variables", MaxVariable)
	if err != nil {
		return err
	}
	clauses, err := p.headerCount("the number of clauses", hugeNumber-1)
	if err != nil {
		return err
	}
	if p.skipBlanks() && !p.atComment() && p.text[0] != controlZ {
		if extra := p.headerWord(); extra != nil {
			return p.fail(p.line, "%s follows the header %s, which must end its line (a third number is WCNF's top weight)",
				quote(extra), headerForm)
		}
	}
	p.header = &header{p.line, variables, clauses}
	p.variables, p.quietVariables = variables, variables
	return nil
}

// headerWord takes the next word of the line, or returns nil at its end.
func (p *parser) headerWord() []byte {
	if !p.skipBlanks() || isLineEnd(p.text[0]) {
		return nil
	}
	return p.takeWord()
}

func (p *parser) headerCount(what string, limit int) (int, error) {
	word := p.headerWord()
	if word == nil {
		return 0, p.badHeader(nil, what)
	}
	digits, negative := cutSign(word)
	count, ok := parseDigits(digits)
	switch {
	case !ok || negative:
		return 0, p.badHeader(word, what)
	case count > limit || len(word) >= maxWordBytes:
		return 0, p.fail(p.line, "%s in the header, %s, is above the limit of %d", what, quote(word), limit)
	}
	return count, nil
}

func (p *parser) badHeader(found []byte, expected string) error {
	switch {
	case found != nil:
		return p.fail(p.line, "the header has %s in place of %s; its form is %s", quote(found), expected, headerForm)
	case len(p.text) == 0:
		return p.fail(p.line, "the input is truncated: it ends inside the header")
	}
	return p.fail(p.line, "the header lacks %s; its form is %s", expected, headerForm)
}
