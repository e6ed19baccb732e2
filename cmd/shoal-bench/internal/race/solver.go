package race

import (
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/kballard/go-shellquote"
)

// Solver is a named command line with placeholders.
type Solver struct {
	Name  string
	words []string
}

// ParseSolvers reads definitions of the form NAME=COMMAND. A command is split
// into words by the shell's quoting rules, but no shell runs it.
func ParseSolvers(definitions []string) ([]Solver, error) {
	var solvers []Solver
	for _, definition := range definitions {
		name, command, found := strings.Cut(definition, "=")
		if !found || name == "" || strings.Contains(name, "{}") {
			return nil, fmt.Errorf("solver %q is not of the form NAME=COMMAND", definition)
		}
		if slices.ContainsFunc(solvers, func(s Solver) bool { return s.Name == name }) {
			return nil, fmt.Errorf("two solvers are named %q", name)
		}
		if !strings.Contains(command, "{}") {
			return nil, fmt.Errorf("solver %q: the command has no {} for the formula", name)
		}
		words, err := shellquote.Split(command)
		if err == nil {
			_, err = exec.LookPath(words[0])
		}
		if err != nil {
			return nil, fmt.Errorf("solver %q: %w", name, err)
		}
		solvers = append(solvers, Solver{name, words})
	}
	return solvers, nil
}

func (s Solver) arguments(formula string, seed uint64) []string {
	placeholders := strings.NewReplacer("{}", formula, "{seed}", strconv.FormatUint(seed, 10))
	arguments := make([]string, len(s.words))
	for i, word := range s.words {
		arguments[i] = placeholders.Replace(word)
	}
	return arguments
}
