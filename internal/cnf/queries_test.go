package cnf

import (
	"fmt"
	"strings"
	"testing"
)

func TestQueries(t *testing.T) {
	for text, want := range map[string]string{
		"p inccnf\n1 2 0\na -1 0\n3 0 a 0\na 7 -2 0 c note\n": "[{3 2 [-1]} {5 3 []} {5 7 [7 -2]}]",
		"p inccnf\n1 0\n":            "[{2 1 []}]f:1: there is no query",
		"p inccnf\na 0\n1 0\n":       "[{0 0 []}]f:3: the clauses after the last query",
		"p inccnf 2 1\n":             `f:1: the header "p inccnf" has no counts`,
		"p inccnf\n1\na 1 0\n":       "f:3: a query starts inside a clause",
		"p inccnf\na 1\n0\n":         "f:2: a query must end with 0",
		"p inccnf\na 0\n1":           "f:3: the input is truncated",
		"p inccnf\nx1 2 0\n":         "cannot have XOR lines",
		"p inccnf\na 0\np cnf 1 1\n": "f:3: a second header",
		"p cnf 1 1\n1 0\na -1 0\n":   "iCNF",
	} {
		var said, warned string
		_, err := Read(t.Context(), "f", strings.NewReader(text), ReadOptions{
			Queries: func(queries []Query) { said = fmt.Sprint(queries) }, Warn: func(message string) { warned = message },
		})
		if got := fmt.Sprint(said, warned, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %s", text, got)
		}
	}
}
