package cluster_test

import (
	"context"
	"fmt"
	"log"

	"github.com/shoalsat/shoal/cluster"
)

func ExampleSolve() {
	load := func(context.Context) (*cluster.Formula, error) {
		var formula cluster.Formula
		formula.Add(1, 2)
		formula.Add(-1, 2)
		formula.Add(-1, -2)
		return &formula, nil
	}
	result, err := cluster.Solve(context.Background(), load, cluster.Options{Threads: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Model.Satisfies(1), result.Model.Satisfies(2))
	// Output: SAT false true
}
