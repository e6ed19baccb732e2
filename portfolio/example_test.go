package portfolio_test

import (
	"fmt"

	"github.com/shoalsat/shoal/portfolio"
)

func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	preset, err := portfolio.Open("default")
	check(err)
	formula, err := portfolio.NewFormula([]int32{1, 2, 0, -1, 3, 0})
	check(err)
	defer formula.Close()
	supervisor, err := portfolio.Start(portfolio.Hooks{})
	check(err)
	defer supervisor.Close()

	check(supervisor.Load(portfolio.Job{Formula: formula, Portfolio: preset, Threads: 2}))
	check(supervisor.Solve([]int32{-2}))
	answer := <-supervisor.Answers()
	check(answer.Err)
	fmt.Println(answer.Status == portfolio.Satisfiable, answer.Model.Satisfies(3))
	// Output: true true
}
