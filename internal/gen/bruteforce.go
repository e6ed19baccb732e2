package gen

import "github.com/shoalsat/shoal/internal/cnf"

// BruteForce returns a model of the formula in which the assumptions hold, if
// there is one. It tries assignments in variable order and backs up at the
// first false clause. That suits about 20 variables, or a circuit of any size
// with that many inputs.
func BruteForce(f *cnf.Formula, assumptions []int32) (model cnf.Model, ok bool) {
	// A clause is tested when its highest variable gets a value.
	endingAt := make([][][]int32, f.Variables+1)
	file := func(clause []int32) {
		var highest int32
		for _, literal := range clause {
			highest = max(highest, literal, -literal)
		}
		for int(highest) >= len(endingAt) {
			endingAt = append(endingAt, nil)
		}
		endingAt[highest] = append(endingAt[highest], clause)
	}
	for clause := range f.All() {
		file(clause)
	}
	for _, assumption := range assumptions {
		file([]int32{assumption})
	}
	if len(endingAt[0]) > 0 || !extend(&model, 1, endingAt) {
		return nil, false
	}
	return model, true
}

func extend(model *cnf.Model, variable int32, endingAt [][][]int32) bool {
	if int(variable) == len(endingAt) {
		return true
	}
	for _, literal := range [...]int32{-variable, variable} {
		model.Set(literal)
		if satisfiesAll(*model, endingAt[variable]) && extend(model, variable+1, endingAt) {
			return true
		}
	}
	return false
}

func satisfiesAll(model cnf.Model, clauses [][]int32) bool {
nextClause:
	for _, clause := range clauses {
		for _, literal := range clause {
			if model.Satisfies(literal) {
				continue nextClause
			}
		}
		return false
	}
	return true
}
