package race

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
	"github.com/shoalsat/shoal/internal/cnf"
)

// answer is what a solver claims, in the SAT Competition's conventions.
type answer struct {
	outcome results.Outcome
	// values are the numbers on the v lines, the closing 0 included.
	values []int32
}

var (
	outcomeOfExitCode = map[int]results.Outcome{0: results.Unknown, 10: results.Sat, 20: results.Unsat}
	outcomeOfStatus   = map[string]results.Outcome{
		"UNKNOWN": results.Unknown, "SATISFIABLE": results.Sat, "UNSATISFIABLE": results.Unsat,
	}
)

// parseAnswer combines standard output with the outcome that the exit code
// stands for. Either may be silent, but they must not contradict each other.
func parseAnswer(output []byte, exited results.Outcome) (answer, error) {
	var a answer
	for line := range bytes.Lines(output) {
		words := bytes.Fields(line)
		if len(words) < 2 {
			continue
		}
		switch string(words[0]) {
		case "s":
			if a.outcome != "" {
				return answer{}, errors.New("more than one s line")
			}
			if a.outcome = outcomeOfStatus[string(words[1])]; a.outcome == "" {
				return answer{}, fmt.Errorf("unknown status %.40q", words[1])
			}
		case "v":
			for _, word := range words[1:] {
				value, err := strconv.ParseInt(string(word), 10, 32)
				if err != nil || max(value, -value) > cnf.MaxVariable {
					return answer{}, fmt.Errorf("%.40q in the model is not a literal", word)
				}
				a.values = append(a.values, int32(value))
			}
		}
	}
	if a.outcome == "" {
		a.outcome = exited
	}
	if exited.Solved() && exited != a.outcome {
		return answer{}, fmt.Errorf("the s line says %s but the exit code says %s", a.outcome, exited)
	}
	return a, nil
}

// checkModel demands a printed literal in every clause.
func checkModel(formula *cnf.Formula, values []int32) error {
	if len(values) == 0 || slices.Index(values, 0) != len(values)-1 {
		return errors.New("the model does not end at its first 0")
	}
	var model cnf.PartialModel
	for _, literal := range values[:len(values)-1] {
		if model.Satisfies(-literal) {
			return fmt.Errorf("the model has both %d and %d", -literal, literal)
		}
		model.Set(literal)
	}
	if number, _ := model.FirstUnsatisfied(formula); number > 0 {
		return fmt.Errorf("the model does not satisfy clause %d", number)
	}
	return nil
}
