package verify

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/shoalsat/shoal/internal/cnf"
)

// Model checks a solver's output: v lines as in the SAT Competition, or bare literals as
// MiniSat writes them. It may leave out variables, but each clause needs a true literal.
func Model(formula *cnf.Formula, stream io.Reader) error {
	values, err := readModel(stream)
	if err != nil {
		return err
	}
	formula.Links(values.isTrue, values.set)
	number := 0
	for clause := range formula.All() {
		if number++; !slices.ContainsFunc(clause, values.isTrue) {
			return fmt.Errorf("clause %d, %s, has no true literal", number, describe(clause))
		}
	}
	return nil
}

// partialModel has a variable set in either part, by its sign.
type partialModel struct{ positive, negative cnf.Model }

func (m *partialModel) part(literal int32) (*cnf.Model, int32) {
	if literal < 0 {
		return &m.negative, -literal
	}
	return &m.positive, literal
}

func (m *partialModel) isTrue(literal int32) bool {
	part, variable := m.part(literal)
	return part.Satisfies(variable)
}

func (m *partialModel) set(literal int32) {
	part, variable := m.part(literal)
	part.Set(variable)
	part, _ = m.part(-literal)
	part.Set(-variable)
}

func readModel(stream io.Reader) (*partialModel, error) {
	model, lines, ended := new(partialModel), bufio.NewReader(stream), false
	for number, last := 1, false; !last; number++ {
		line, err := lines.ReadString('\n')
		if last = err != nil; last && !errors.Is(err, io.EOF) {
			return nil, err
		}
		line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF"))
		if strings.HasPrefix(line, "c") || line == "s SATISFIABLE" || line == "SAT" {
			continue
		}
		for word := range strings.FieldsSeq(strings.TrimPrefix(line, "v")) {
			value, err := strconv.ParseInt(word, 10, 32)
			switch literal := int32(value); {
			case err != nil || max(value, -value) > cnf.MaxVariable:
				return nil, fmt.Errorf("line %d is no part of a model: %.40q", number, line)
			case ended:
				return nil, fmt.Errorf("line %d goes on after the closing 0", number)
			case literal == 0:
				ended = true
			case model.isTrue(-literal):
				return nil, fmt.Errorf("line %d: variable %d is both true and false", number, max(literal, -literal))
			default:
				model.set(literal)
			}
		}
	}
	return model, nil
}
