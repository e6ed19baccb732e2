package cnf

import (
	"fmt"
	"math/bits"
	"testing"
)

// satisfiable tries every value of the variables that the reader has added.
func satisfiable(f *Formula, given Model, added int) bool {
	for values := range 1 << added {
		model := append(Model{}, given...)
		for i := range added {
			model.Set(int32((f.Variables + 1 + i) * (values>>i&1*2 - 1)))
		}
		if f.Check(model) == nil {
			return true
		}
	}
	return false
}

func TestXORLineHasTheOddAssignments(t *testing.T) {
	for length := range 10 {
		text := "x"
		for v := 1; v <= length; v++ {
			text += fmt.Sprint(v*(v%3%2*2-1), " ")
		}
		got := readText(t, fmt.Sprintf("p cnf %d 1\n%s0\n", length, text))
		if got.err != nil || got.warnings != nil || got.formula.Variables != length {
			t.Fatalf("%s: got %+v", text, got)
		}
		for trues := range 1 << length {
			var model Model
			for v := 1; v <= length; v++ {
				model.Set(int32(v * (v%3%2*2 - 1) * (trues>>(v-1)&1*2 - 1)))
			}
			odd, possible := bits.OnesCount(uint(trues))%2 == 1, satisfiable(got.formula, model, length/2)
			if got.formula.setLinks(func(literal int32) bool { return model.Satisfies(literal) }, model.Set); possible != odd || (got.formula.Check(model) == nil) != odd {
				t.Fatalf("%s: wrong for %b", text, trues)
			}
		}
	}
}

func TestXORLinesCountAsClausesAndComeLast(t *testing.T) {
	want := &Formula{Variables: 3, Clauses: 4, Literals: []int32{3, 0, 1, -2, 0, -1, 2, 0, -3, 0}}
	readText(t, "p cnf 3 3\nx 1 -2 0\n3 0\nx-3 0 c note\n").wantFormula(t, want)
}
