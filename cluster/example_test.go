package cluster_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"sync"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/cluster/job"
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

func ExampleFile() {
	result, err := cluster.Solve(context.Background(), cluster.File("../examples/prime.cnf"), cluster.Options{Threads: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status)
	// Output: UNSAT
}

// service runs a service in this process for the sake of the examples. Usually that
// is "shoal serve", somewhere else.
func service() (opening cluster.Opening, stop func()) {
	data, err := os.MkdirTemp("", "shoal-example-")
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	opened := make(chan cluster.Opening, 1)
	var serving sync.WaitGroup
	serving.Go(func() {
		options := cluster.ServeOptions{Listen: "127.0.0.1:0", Data: data, Threads: 2, Opened: func(o cluster.Opening) { opened <- o }}
		if err := cluster.Serve(ctx, options); err != nil {
			log.Fatal(err)
		}
	})
	return <-opened, func() {
		cancel()
		serving.Wait()
		os.RemoveAll(data)
	}
}

func ExampleClient() {
	opening, stop := service()
	defer stop()
	ctx := context.Background()
	client, err := cluster.Dial(ctx, opening.URL, cluster.DialOptions{Access: cluster.Access{Token: opening.Token}})
	if err != nil {
		panic(err)
	}
	defer client.Close()

	var formula cluster.Formula
	formula.Add(1, 2)
	formula.Add(-1)
	accepted, err := client.Submit(ctx, &formula, job.Spec{Name: "example", Priority: 2, TimeLimitSeconds: 60})
	if err != nil {
		panic(err)
	}
	result, err := client.Wait(ctx, accepted.ID)
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Status, result.Model.Satisfies(2))
	// Output: SAT true
}

func ExampleClient_Watch() {
	opening, stop := service()
	defer stop()
	ctx := context.Background()
	client, err := cluster.Dial(ctx, opening.URL, cluster.DialOptions{Access: cluster.Access{Token: opening.Token}})
	if err != nil {
		panic(err)
	}
	defer client.Close()

	accepted, err := client.Submit(ctx, hardFormula(), job.Spec{})
	if err != nil {
		panic(err)
	}
	for j, err := range client.Watch(ctx, accepted.ID) {
		if err == nil && j.Conflicts > 1000 {
			j, err = client.Cancel(ctx, j.ID)
		}
		if err != nil || j.State.Ended() {
			fmt.Println(j.State, j.Result, err)
			break
		}
	}
	// Output: cancelled UNKNOWN <nil>
}

func hardFormula() *cluster.Formula {
	var formula cluster.Formula
	random := rand.New(rand.NewPCG(1, 1))
	literal := func() int32 { return (1 + random.Int32N(800)) * (1 - 2*random.Int32N(2)) }
	for range 4000 {
		formula.Add(literal(), literal(), literal())
	}
	return &formula
}

func ExampleNewSession() {
	ctx := context.Background()
	session, err := cluster.NewSession(ctx, cluster.Options{Threads: 2})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer session.Close()
	_ = session.Add(-1, 2) // It fails only for a literal that is out of range.
	result, _ := session.Solve(ctx, 1)
	fmt.Println(result.Status, result.Model.Satisfies(2))
	_ = session.Add(-2)
	result, _ = session.Solve(ctx, 3, 1)
	fmt.Println(result.Status, result.Failed)
	// Output:
	// SAT true
	// UNSAT [1]
}
