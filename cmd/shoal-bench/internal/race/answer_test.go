package race

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
	"github.com/shoalsat/shoal/internal/cnf"
)

func TestParseAnswer(t *testing.T) {
	for _, c := range []struct {
		output string
		exited results.Outcome
		want   string
	}{
		{"c s UNSATISFIABLE\ns SATISFIABLE\r\nv 1 -2\nv\nv 0", results.Sat, "{SAT [1 -2 0]}"},
		{"s UNSATISFIABLE\n", results.Unknown, "{UNSAT []}"},
		{"UNSATISFIABLE\n", results.Unsat, "{UNSAT []}"},
		{"", results.Unknown, "{UNKNOWN []}"},
		{"s UNKNOWN\n", results.Sat, "exit code says SAT"},
		{"s SATISFIABLE\ns SATISFIABLE\n", results.Sat, "more than one s line"},
		{"s MAYBE\n", results.Unknown, `unknown status "MAYBE"`},
		{"v 1 x 0\n", results.Sat, "not a literal"},
		{"v -2147483648 0\n", results.Sat, "not a literal"},
	} {
		if got := fmt.Sprint(parseAnswer([]byte(c.output), c.exited)); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.output, got, c.want)
		}
	}
}

func TestCheckModel(t *testing.T) {
	var formula cnf.Formula
	formula.Add(1, 2)
	formula.Add(-3)
	for _, c := range []struct {
		values []int32
		want   string
	}{
		{[]int32{1, -2, -3, 0}, "<nil>"},
		{[]int32{-3, 2, 2, 0}, "<nil>"},
		{[]int32{-1, -2, -3, 0}, "clause 1"},
		{[]int32{1, 2, 0}, "clause 2"},
		{[]int32{1, 3, -3, 0}, "both 3 and -3"},
		{[]int32{1, -3}, "first 0"},
		{[]int32{1, 0, -3, 0}, "first 0"},
	} {
		if got := fmt.Sprint(checkModel(&formula, c.values)); !strings.Contains(got, c.want) {
			t.Errorf("%v: got %s, want %s", c.values, got, c.want)
		}
	}
}
