package verify

import (
	"bufio"
	"errors"
	"fmt"
	"io"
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
	if number, clause := values.FirstUnsatisfied(formula); number > 0 {
		return fmt.Errorf("clause %d, %s, has no true literal", number, describe(clause))
	}
	return nil
}

func readModel(stream io.Reader) (*cnf.PartialModel, error) {
	model, lines, ended := new(cnf.PartialModel), bufio.NewReader(stream), false
	for number, last := 1, false; !last; number++ {
		line, err := lines.ReadString('\n')
		if last = err != nil; last && !errors.Is(err, io.EOF) {
			return nil, err
		}
		line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF"))
		if strings.HasPrefix(line, "c") || line == "s SATISFIABLE" || line == "SAT" {
			continue
		}
		if line == "s UNSATISFIABLE" {
			return nil, errors.New("the answer is UNSATISFIABLE, which has no model; check a proof instead")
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
			case model.Satisfies(-literal):
				return nil, fmt.Errorf("line %d: variable %d is both true and false", number, max(literal, -literal))
			default:
				model.Set(literal)
			}
		}
	}
	return model, nil
}
